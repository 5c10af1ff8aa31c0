"""Each respondent's probability weighting, and how it goes with risk taking (Section 6)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior import Parameter
from mesa_behavior.papers.prospect.behavior import ProspectImitation

_LOSS = Parameter(None, above=0).but(name="loss")
_GROUPS = Parameter(1, low=1, integer=True).but(name="groups")
_CURVATURE = ProspectImitation.value_curvature.but(name="value_curvature", per_agent=False)


class Correlation(NamedTuple):
    """A coefficient and its two-sided p-value. Both are NaN where they are undefined."""

    coefficient: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Survey:
    """The analysis of a survey.

    Attributes
    ----------
    respondents : DataFrame
        One row each: `probability_weighting` (α) and its `standard_error`, `risk_preference`
        (I_x), and how many `prices` and `choices` these rest on. α is not cut off at 0 or 1.
    groups : DataFrame
        Those with both values, in groups of about equal size by α: the number of `respondents`
        and the means of both values (Fig. 8a).
    pearson, spearman : Correlation
        Between α and I_x, over respondents (Fig. 8b).
    group_spearman : float
        The rank correlation of the groups' means.
    notes : tuple of str
        What was assumed or left out.
    """

    respondents: pd.DataFrame
    groups: pd.DataFrame
    pearson: Correlation
    spearman: Correlation
    group_spearman: float
    notes: tuple[str, ...]


def analyze_survey(
    answers: Any,
    *,
    loss: float | None = None,
    value_curvature: float = 0.65,
    groups: int = 5,
    **options: Any,
) -> Survey:
    """Estimate α from what people would pay for insurance, and relate it to their choices.

    α is the least-squares slope of ln(−ln(price / loss)) = α ln(−ln p) − ln σ (Eq. 37), with the
    intercept fixed by σ. The risk preference I_x is the mean of a respondent's choices.

    Parameters
    ----------
    answers : DataFrame or path
        Either one row per answer, with the columns `respondent`, `probability` and `price`, or
        one row per respondent, with columns such as `price 0.1` or `price 10%`. Choices are
        optional, in columns named `risky`, `risky 1`, `risky 2`, ...: 1 or yes for the risky
        action, and 0 or no for the other. An empty cell is a question left unanswered.
    loss : float, optional
        The loss insured against. By default it is the column `loss`, or else the paper's 100.
    value_curvature : float
        σ, the same for everyone.
    groups : int
        How many groups to form. Equal α stay together, so there may be fewer.
    **options
        For a file: `header`, `separator`, `decimal`, `encoding`, `sheet` and `skip`.

    Raises
    ------
    ValueError
        Naming the row, unless each price lies strictly between 0 and the loss.

    Examples
    --------
    >>> synthetic = pd.DataFrame({"price 1%": [2.1, 0.1], "price 50%": [29.1, 34.4]})
    >>> analyze_survey(synthetic).respondents["probability_weighting"].round(1).tolist()
    [0.6, 1.0]
    """
    from mesa_behavior.papers.prospect.answers import read_answers  # it loads Arrow

    sigma, groups = _CURVATURE.check(value_curvature), _GROUPS.check(groups)
    read = read_answers(answers, _LOSS.check(loss), options)
    size = len(read.respondents)

    def total(values: Any = None) -> Any:
        return np.bincount(read.priced_by, values, size)

    x = np.log(-np.log(read.probabilities))
    y = np.log(-np.log(read.relative_prices)) + math.log(sigma)
    # Every α gives the same price at p = 1/e, so answers near it alone say nothing.
    leverage = np.where(total(x * x) > 1e-3, total(x * x), np.nan)
    alpha = total(x * y) / leverage
    spare = np.where(total() > 1, total() - 1, np.nan)
    error = np.sqrt(total((y - alpha[read.priced_by] * x) ** 2) / spare / leverage)
    choices = np.bincount(read.chosen_by, minlength=size)
    preference = np.bincount(read.chosen_by, read.choices, size) / np.where(
        choices, choices, np.nan
    )
    columns = {"probability_weighting": alpha, "standard_error": error}
    columns |= {"risk_preference": preference, "prices": total(), "choices": choices}
    respondents = pd.DataFrame(columns, read.respondents)

    usual = np.bincount(total()).argmax()
    gaps = {
        f"with fewer prices than the usual {usual}": total() < usual,  # often a mistyped name
        "without an α, having no price at a probability away from 1/e": np.isnan(alpha),
        "whose α lies outside the model's range, (0, 1]": (alpha <= 0) | (alpha > 1 + 1e-9),
        "without a choice": (choices == 0) & choices.any(),
    }
    notes = [f"respondents {what}: {flags.sum():,}" for what, flags in gaps.items() if flags.any()]
    both = respondents[["probability_weighting", "risk_preference"]].dropna()
    grouped = _grouped(both, groups)
    return Survey(
        respondents,
        grouped,
        _correlation("pearsonr", both),
        _correlation("spearmanr", both),
        _correlation("spearmanr", grouped).coefficient,
        (*read.notes, *notes),
    )


def _grouped(both: pd.DataFrame, groups: int) -> pd.DataFrame:
    below = both["probability_weighting"].round(12).rank(method="min") - 1
    by_group = both.groupby(below * min(groups, len(both)) // max(len(both), 1))
    means = by_group.mean()
    means.insert(0, "respondents", by_group.size())
    return means.set_axis(pd.RangeIndex(1, len(means) + 1, name="group"))


def _correlation(method: str, table: pd.DataFrame) -> Correlation:
    from scipy import stats

    # Rounded, so that differences in the last bit are neither ranked nor taken for variation.
    pair = [table[name].round(12) for name in ("probability_weighting", "risk_preference")]
    if len(table) < 3 or any(values.nunique() == 1 for values in pair):
        return Correlation(math.nan, math.nan)
    return Correlation(*map(float, getattr(stats, method)(*pair)))

"""Which parameters an outcome's uncertainty comes from."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base import display
from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import unknown
from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress
from mesa_behavior.engine.random import Streams, as_seed
from mesa_behavior.experiments.checks import check_names
from mesa_behavior.experiments.estimates import confidence
from mesa_behavior.experiments.plan import ROWS
from mesa_behavior.experiments.store import Store
from mesa_behavior.experiments.sweeping import sweep
from mesa_behavior.experiments.tables import result_column
from mesa_behavior.files.options import FilePath
from mesa_behavior.fitting.from_scenario import own_priors
from mesa_behavior.fitting.priors import Priors, spelled_out
from mesa_behavior.fitting.simulator import Simulator, resolved

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RESAMPLES = 500


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The result of `sensitivity`.

    Attributes
    ----------
    table : DataFrame
        A row for each parameter. `first_order` is the share of the outcome's variance that it
        explains alone, and `total` includes its interactions. Each has a `_low` and a `_high`.
    runs : DataFrame
        The parameters of each point, and its `outcome`.
    of : str
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    of: str

    def plot(self, ax: Axes | None = None, *, title: str | None = None) -> Figure:
        """Both indices of each parameter, with their intervals."""
        from mesa_behavior.plots.fits import plot_sensitivity

        return plot_sensitivity(
            self.table, title=self._heading() if title is None else title, ax=ax
        )

    def _heading(self) -> str:
        return f"Sobol indices of {self.of}"

    def __repr__(self) -> str:
        table = self.table.rename_axis(None).to_string(float_format="{:.3f}".format)
        return f"{self._heading()}\n{table}"

    def _repr_html_(self) -> str:
        table = self.table.rename_axis(None).to_html(float_format="{:.3f}".format)
        return f"<p><b>{display.text(self._heading())}</b></p>{table}"


def sensitivity(
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    of: str = "attack_rate",
    changes: Mapping[str, Any] | None = None,
    samples: int = 256,
    mean_field: bool = True,
    replicates: int = 1,
    steps: int | None = None,
    level: float = 0.95,
    rng: Any = None,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
) -> Sensitivity:
    """First-order and total Sobol indices of an outcome, over the priors.

    `model`, `parameters` and `priors` are as for `fit`, and the keywords that are not listed
    here are those of `sweep`.

    Parameters
    ----------
    of : str
        Any number in the model's `summary()`.
    changes : dict, optional
        Other values, by dotted name, as in `Fit.predict`. The outcome is then the difference
        that they make, such as the effect of a policy.
    samples : int
        A power of two. With d priors, the model runs at samples · (d + 2) points.
    mean_field : bool
        With False the agents run, with the same seeds at every point.
    replicates : int
        Runs of the agents at each point, whose outcomes are averaged.
    level : float
        The confidence of the bootstrap intervals.

    Examples
    --------
    >>> from scipy import stats
    >>> from mesa_behavior import SIR, EpidemicModel, WellMixed
    >>> town = {"disease": SIR(), "contacts": WellMixed(10_000, contact_rate=6)}
    >>> priors = {"disease.infection_probability": stats.uniform(0.02, 0.03)}
    >>> priors["initial_infected"] = stats.uniform(0.001, 0.01)
    >>> result = sensitivity(EpidemicModel, town, priors=priors, samples=32, rng=1, workers=1)
    >>> result.table["total"].idxmax()
    'disease.infection_probability'
    """
    from scipy import stats

    samples, level = count("samples", samples, low=8), confidence(level)
    if samples & (samples - 1):
        raise ValueError(f"samples must be a power of two, such as {1 << samples.bit_length()}")
    if mean_field and replicates != 1:
        raise ValueError("replicates has no effect on a mean field; give mean_field=False")
    if not (own := spelled_out(own_priors(model, priors), *resolved(model, parameters))):
        raise ValueError("there is nothing to vary; give priors={'a name': a distribution}")
    simulator = Simulator(*resolved(model, parameters, list(own)), list(own), bool(mean_field))
    check_names(simulator.build, [*simulator.keywords, *own])
    space = Priors(own)
    with warnings.catch_warnings(action="ignore"):
        trial = simulator.model(space.check(lambda values: simulator.model(values, 0)), 0)
        known = trial.summary(trial.mean_field(1)) if mean_field else trial.summary()
    if of not in known:
        raise ValueError(unknown("outcome", of, known))

    rng = getattr(model, "seed", None) if rng is None else rng
    seed = as_seed(
        Store(Path(store) / "given").manifest.get("rng") if store and rng is None else rng
    )
    generator = Streams(seed, "sensitivity/").generator("points")
    sequence = stats.qmc.Sobol(2 * len(own), seed=int(generator.integers(2**32)))
    first, second = np.hsplit(sequence.random(samples), 2)
    crossed = [np.where(np.arange(len(own)) == each, second, first) for each in range(len(own))]
    rows = [space.values(point) for point in np.concatenate([first, second, *crossed])]
    how = {"steps": getattr(model, "steps", None) if steps is None else steps, "rng": seed}
    how |= {"replicates": replicates, "workers": workers, "client": client, "progress": progress}

    outcomes = _outcomes(simulator, rows, of, store and Path(store) / "given", how)
    if changes:
        changed = simulator.changed(changes)
        outcomes = _outcomes(changed, rows, of, store and Path(store) / "changed", how) - outcomes
    if np.ptp(outcomes) == 0:
        raise ValueError(f"{of} is {outcomes[0]:g} at every point, so it has no variance to share")
    table = _indices(outcomes.reshape(-1, samples), space.names, level, generator)
    name = f"the change in {of}" if changes else of
    return Sensitivity(table, pd.DataFrame(rows).assign(outcome=outcomes), name)


def _outcomes(
    simulator: Simulator, rows: list[dict[str, Any]], of: str, store: Any, how: dict[str, Any]
) -> Array:
    table = [{name: row[name] for name in simulator.names} for row in rows]
    values = {name: [value] for name, value in simulator.keywords.items()} | {ROWS: table}
    runs = sweep(simulator.build, values, mean_field=simulator.mean_field, store=store, **how)
    outcomes = runs[result_column(of, [*values, *simulator.names])].to_numpy(float)
    if lacking := (~np.isfinite(outcomes)).sum():
        raise ValueError(f"{lacking:,} runs gave no {of}, and the indices need every one")
    return outcomes.reshape(len(rows), -1).mean(axis=1)


def _indices(
    outcomes: Array, names: Sequence[str], level: float, generator: np.random.Generator
) -> pd.DataFrame:
    """`outcomes` has rows for the two samples, and one for each way of crossing them."""
    from scipy import stats

    samples = outcomes.shape[1]

    def estimates(columns: Array) -> Array:
        # scipy's own bootstrap takes no seed. Its function needs two outputs for one parameter.
        first, second, *crossed = outcomes[:, None, columns].repeat(2, axis=1)
        values = {"f_A": first, "f_B": second, "f_AB": np.array(crossed)}
        with np.errstate(all="ignore"):
            found = stats.sobol_indices(func=values, n=samples)
        return np.reshape([found.first_order, found.total_order], (2, 2, -1))[:, 0]

    indices = estimates(np.arange(samples))
    resampled = list(map(estimates, generator.integers(samples, size=(_RESAMPLES, samples))))
    low, high = np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns: dict[str, Array] = {}
    for at, kind in enumerate(["first_order", "total"]):
        columns |= {kind: indices[at], f"{kind}_low": low[at], f"{kind}_high": high[at]}
    return pd.DataFrame(columns, pd.Index(names, name="parameter"))

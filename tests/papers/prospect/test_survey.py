"""Section 6 on synthetic answers: the paper's own are not public."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_behavior.papers.prospect import analyze_survey

pytestmark = pytest.mark.filterwarnings("error")

CHANCES = 0.01, 0.1, 0.25, 0.5, 0.9


def synthetic(alphas, loss=100, sigma=0.65, noise=0):
    """The prices that solve Eq. 36, with normal noise on the scale of Eq. 37."""
    rng = np.random.default_rng(1)
    rows = [
        (
            f"p{person}",
            p,
            loss * math.exp(-((-math.log(p)) ** alpha) / sigma * rng.lognormal(0, noise)),
        )
        for person, alpha in enumerate(alphas)
        for p in CHANCES
    ]
    return pd.DataFrame(rows, columns=["respondent", "probability", "price"])


@pytest.mark.parametrize(("loss", "sigma"), [(100, 0.65), (5000, 0.9)])
def test_exact_answers_give_alpha_back(loss, sigma):
    answers = synthetic([0.3, 0.6, 1, 1.2], loss, sigma).sample(frac=1, random_state=0)
    given = analyze_survey(answers, loss=loss, value_curvature=sigma)
    in_column = analyze_survey(answers.assign(loss=loss), value_curvature=sigma)
    for result in given, in_column:
        alphas = result.respondents["probability_weighting"].sort_index()
        assert alphas.tolist() == pytest.approx([0.3, 0.6, 1, 1.2])
        assert result.notes == ("respondents whose α lies outside the model's range, (0, 1]: 1",)


def test_noisy_answers_give_alpha_within_its_standard_error():
    alphas = np.linspace(0.3, 1, 550)
    people = analyze_survey(synthetic(alphas, noise=0.1)).respondents
    errors = people["probability_weighting"] - alphas
    expected = 0.1 / np.linalg.norm(np.log(-np.log(CHANCES)))
    assert abs(errors.mean()) < 4 * expected / math.sqrt(550)
    assert errors.std() == pytest.approx(expected, rel=4 / math.sqrt(2 * 550))
    # Each variance has 4 degrees of freedom, and so a relative deviation of √(2/4).
    variance = (people["standard_error"] ** 2).mean()
    assert variance == pytest.approx(expected**2, rel=4 * math.sqrt(0.5 / 550))


def test_risk_preference_groups_and_correlations():
    alphas, risky = [0.9, 0.3, 0.5, 0.4, 1, 0.6], np.array([5, 0, 1, 2, 3, 2])
    answers = synthetic(alphas).assign(risky=(np.arange(5) < risky[:, None]).ravel())
    result = analyze_survey(answers, groups=3)
    assert result.respondents["risk_preference"].tolist() == pytest.approx(risky / 5)
    assert result.groups.to_numpy() == pytest.approx(
        np.array([[2, 0.35, 0.2], [2, 0.55, 0.3], [2, 0.95, 0.8]])
    )
    assert result.pearson == pytest.approx(tuple(stats.pearsonr(alphas, risky)))
    assert result.spearman == pytest.approx(tuple(stats.spearmanr(alphas, risky)))
    assert result.group_spearman == pytest.approx(1)


def test_what_cannot_be_known_is_missing_and_said():
    rows = [("a", 0.1, 8, 1), ("a", 0.5, None, None), ("b", 0.37, 20, 0), ("c", 0.5, 30, None)]
    answers = pd.DataFrame(rows, columns=["id", "probability", "price", "risky"]).assign(age=30)
    result = analyze_survey(answers)
    assert result.respondents.isna().sum().tolist() == [1, 3, 1, 0, 0]
    assert np.isnan([*result.pearson, *result.spearman, result.group_spearman]).all()
    assert [note.rpartition(": ")[2] for note in result.notes] == ["1", "'age'", "1", "1"]
    alike = analyze_survey(synthetic([0.6] * 4).assign(risky=np.arange(20) % 2))
    assert len(alike.groups) == 1
    assert math.isnan(alike.pearson.coefficient)


def test_a_mistyped_name_is_pointed_out():
    answers = synthetic([0.4, 0.7, 0.9, 1])
    answers.loc[0, "respondent"] = "P 0"
    alike, fewer = analyze_survey(answers).notes
    assert "'P 0', 'p0'" in alike
    assert fewer == "respondents with fewer prices than the usual 5: 2"


def test_every_layout_and_format_gives_the_same(tmp_path):
    long = synthetic([0.4, 0.7, 0.9]).assign(risky=["yes", "No", "", "1", "NA"] * 3)
    expected = analyze_survey(long).respondents
    assert expected["risk_preference"].tolist() == pytest.approx([2 / 3] * 3)
    wide = long.pivot(index="respondent", columns="probability", values="price")
    wide.columns = ["Price 1%", "price_0.1", "price 0,25", "PRICE (50 %)", "price .9"]
    wide = wide.assign(risky_1=True, risky_2=0, risky_3="yes")
    long.to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    long.to_parquet(tmp_path / "a.parquet")
    wide.to_excel(tmp_path / "a.xlsx")
    for source in wide, *tmp_path.iterdir():
        pd.testing.assert_frame_equal(analyze_survey(source).respondents, expected)
    unnamed = analyze_survey(wide.reset_index(drop=True)).respondents
    assert unnamed.index.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("price", 0, "above 0"),
        ("price", -3, "above 0"),
        ("price", 100, "below the loss, 100"),
        ("price", 130, "below the loss, 100"),
        ("price", "12%", "amount of money"),
        ("price", "cheap", "not a number"),
        ("probability", 10, "between 0 and 1"),
        ("probability", 0, "between 0 and 1"),
        ("probability", None, "no probability"),
        ("respondent", None, "respondent is needed"),
        ("risky", 2, "1 or yes"),
        ("risky", "maybe", "1 or yes"),
        ("loss", -100, "loss must be above 0"),
        ("loss", None, "no loss"),
    ],
)
def test_a_bad_cell_is_refused_naming_its_row(tmp_path, column, cell, message):
    answers = synthetic([0.5, 0.8]).assign(risky=1, loss=100).astype(object)
    answers.loc[7, column] = cell
    with pytest.raises(ValueError, match=f"^answers: row 7 .*{message}"):
        analyze_survey(answers)
    answers.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ValueError, match=f"a.csv: line 9 .*{message}"):
        analyze_survey(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="respondent"), {}, "no column is named 'respondent'"),
        (lambda t: t.drop(columns="probability"), {}, "name them respondent, probability"),
        (lambda t: t.rename(columns={"price": "price 10"}), {}, "'price 10' names no probability"),
        (lambda t: t[:0], {}, "no answers"),
        (lambda t: t.assign(price=None), {}, "every price is empty"),
        (lambda t: t.assign(loss=100), {"loss": 50}, "a column gives the loss"),
        (lambda t: t, {"loss": 0}, "loss must be"),
        (lambda t: t, {"value_curvature": 2}, "value_curvature must be"),
        (lambda t: t, {"groups": 0}, "groups must be"),
        (lambda t: t, {"sheet": 2}, "sheet is no option"),
        (lambda t: [1, 2], {}, "answers must be"),
    ],
)
def test_a_bad_table_or_option_is_refused_by_name(change, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        analyze_survey(change(synthetic([0.5])), **options)

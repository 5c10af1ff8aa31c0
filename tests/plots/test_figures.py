"""What figures draw, and what models and parts display."""

import html
import re

import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import mesa_behavior as mb
from mesa_behavior import viz
from mesa_behavior.base.progress import reporting

NASTY = "<b>$1 & $2</b>"


def place(**changes):
    return {
        "disease": mb.SIR(r0=2.5, infectious_period=4, fatality=mb.By("group", [0.01, 0.2])),
        "contacts": mb.ContactMatrix([[6, 2], [2, 4]], {NASTY: 300, "_old": 300}),
        "processes": [mb.Vaccination(2)],
        "start": "2020-03-01",
    } | changes


@pytest.fixture(scope="module")
def model():
    model = mb.EpidemicModel(**place(), rng=1)
    model.run(30)
    return model


def drawn(figure):
    figure.draw_without_rendering()
    return [line.get_ydata().tolist() for line in figure.axes[0].lines if len(line.get_xdata())]


def test_each_plot_draws_its_table_and_the_mean_field_against_dates(model):
    def by_group(table):
        return [rows["D"].tolist() for _, rows in table.groupby("group")]

    assert drawn(model.plot()) == [model.curves[state].tolist() for state in "SIRD"]
    wanted = [model.flows["D"].tolist(), model.mean_field(30, flows=True)["D"].tolist()]
    assert drawn(model.plot("D", flows=True, mean_field=True)) == wanted
    figure = model.plot("D", by="group", mean_field=True)
    assert drawn(figure)[::2] == by_group(model.curves_by())
    assert drawn(figure)[1::2] == by_group(model.mean_field(30, by="group"))
    assert len(figure.axes[0].get_legend().get_texts()) == 3
    curves = mb.sweep(mb.EpidemicModel, place(), steps=30, curves=True)[1]
    for each in figure, model.plot(), viz.plot_bands(curves):
        ends = [f"{dates.num2date(end):%Y-%m-%d}" for end in each.axes[-1].get_xlim()]
        assert ends == ["2020-03-01", "2020-03-31"]


def test_a_plot_on_given_axes_leaves_the_rest_of_the_figure_alone(model):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert model.plot(ax=right, title="States") is figure
    assert (len(left.lines), len(right.lines), figure.get_suptitle()) == (0, 4, "")


def test_a_mean_field_on_a_network_is_called_an_approximation():
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.RandomNetwork(200), rng=1)
    model.run(5)
    note = model.mean_field(5).attrs["approximation"]
    legend = model.plot(mean_field=True).axes[-1].get_legend()
    assert note.split() == legend.get_texts()[-1].get_text().partition("(")[2][:-1].split()
    assert note in viz.plot_curves(model.mean_field(5), title="Mine").get_suptitle()
    assert note in viz.plot_flows(model.mean_field(5, flows=True)).axes[0].get_title()


@pytest.mark.parametrize(
    ("plot", "cause"),
    [
        (lambda model: model.plot("prevalance"), "did you mean 'prevalence'"),
        (lambda model: model.plot(by="age"), "age"),
        (lambda model: model.plot(["S", "I"], by="group"), "name one curve"),
        (lambda model: viz.plot_curves(model.curves_by()), "use plot_curves_by"),
        (lambda model: viz.plot_curves_by(model.curves), "no column time"),
        (lambda model: viz.plot_flows(model.curves), "give model.flows"),
        (lambda model: viz.plot_curves(model), "takes the table"),
    ],
)
def test_the_wrong_table_or_name_is_refused(model, plot, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        plot(model)


def words(thing):
    return html.unescape(re.sub("<[^>]+>", "", thing._repr_html_()))


def test_displays_say_what_matters_and_keep_text_as_text(model):
    rules = {"none": None, NASTY: mb.ForwardLooking()}
    comparison = mb.compare(mb.EpidemicModel, place(), behaviors=rules, replicates=2, workers=1)
    layers = mb.Layers({NASTY: mb.WellMixed(5)})
    for thing in comparison, model.contacts, layers, mb.Vaccination(1, priority=[NASTY]):
        assert NASTY in words(thing) and "$1" not in thing._repr_html_()
    assert f"{comparison.table['mean'][0]:.4f}" in words(comparison)
    assert "r0=2.5" in words(model) and "time 30 (2020-03-31)" in words(model)
    assert "Prevalence that starts it" in words(mb.Lockdown())
    series = pd.Series(1.0, pd.date_range("2020-01-01", periods=366))
    assert "366 values, for 2020-01-01 to 2020-12-31" in words(mb.Schedule(series))


def test_showing_a_model_allocates_no_agents():
    assert "not run" in words(mb.EpidemicModel(disease=mb.SIR(), contacts=mb.WellMixed(10**9)))
    assert "50 people" in words(mb.SPIRModel(n=50))


def test_a_run_reports_its_steps_but_draws_no_bar_within_other_work(capsys, monkeypatch):
    model, reports = mb.EpidemicModel(**place(), rng=1), []
    model.run(2, progress=lambda *state: reports.append(state))
    assert reports == [(1, 2), (2, 2)]
    monkeypatch.setattr("mesa_behavior.base.progress._PATIENCE", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with reporting(False, "Runs"):
        model.run(2)
    assert capsys.readouterr().err == ""
    model.run(2)
    assert "Steps" in capsys.readouterr().err

"""The tutorial and our figures, in a real kernel with no set-up."""

import os
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Runs a cell, and gives what it shows. The tests below share one kernel, in their order."""
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    environment["PYTHONPATH"] = str(ROOT)
    manager, client = start_new_kernel(cwd=tmp_path_factory.mktemp("notebook"), env=environment)

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=600)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        contents = [message["content"] for message in messages]
        printed = [content["text"] for content in contents if "text" in content]
        assert all("piles up" in text for text in printed), printed  # the tutorial explains it
        return [content["data"] for content in contents if "data" in content]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def pictures(shown):
    return sum("image/png" in data for data in shown)


def test_the_tutorial_runs_and_shows_each_figure_once(cell):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    nbformat.validate(notebook)
    for source in (one.source for one in notebook.cells if one.cell_type == "code"):
        shown = cell(source)
        assert pictures(shown) == ("plot" in source), source
        assert not any(" object at 0x" in data["text/plain"] for data in shown)
    # What its last paragraph says:
    cell("assert plain.log_evidence > cautious.log_evidence")
    cell("assert cautious.summary()['50%']['behavior.response'] < 1")


SET_UP = """
import mesa_behavior as mb
from mesa_behavior import viz
place = {"disease": mb.SIR(), "contacts": mb.ContactMatrix([[4, 1], [1, 4]], [100, 100])}
model = mb.EpidemicModel(**place, rng=1)
curves = model.run(20)
changes = {"initial_infected": [0.1, 0.2]}
runs, many = mb.sweep(mb.EpidemicModel, place | changes, steps=9, curves=True, workers=1)
"""
PLOTS = [
    "model.plot({})",
    "viz.plot_curves(curves, {})",
    "viz.plot_flows(model.flows, {})",
    "viz.plot_curves_by(model.curves_by(), {})",
    "viz.plot_sweep(runs, {})",
    "viz.plot_bands(many, {})",
]


def test_every_figure_shows_once_however_it_is_called(cell):
    cell(SET_UP)
    assert [pictures(cell(plot.format(""))) for plot in PLOTS] == [1] * len(PLOTS)
    assert pictures(cell("figure = model.plot('I')")) == 1
    assert pictures(cell("model.plot('I'); model.plot('R')")) == 2
    panels = "import matplotlib.pyplot as plt\n_, axes = plt.subplots(6)\n"
    calls = "\n".join(plot.format(f"ax=axes[{k}]") for k, plot in enumerate(PLOTS))
    assert [pictures(cell(panels + calls + end)) for end in ("", ";", "")] == [1, 1, 1]
    assert pictures(cell("model.plot('I')")) == 1  # with pyplot in use, too


def test_progress_can_be_asked_for_and_refused(cell):
    cell(SET_UP)
    assert any("<progress" in str(data) for data in cell("_ = model.run(3, progress=True)"))
    assert cell("_ = model.run(3, progress=False)") == []

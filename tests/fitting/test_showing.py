"""In a real kernel, with no set-up."""

import os
import sys

import pytest

CELLS = {
    "from tests.fitting.cases import line; fit = line()": 0,
    "fit.plot()": 1,
    "figure = fit.plot()": 1,
    "fit.plot(); fit.plot(); 1": 2,
    "figure": 1,
    "from tests.fitting.test_sensitivity import ishigami; found = ishigami(samples=8)": 0,
    "import matplotlib.pyplot as plt; found.plot(ax=plt.subplots()[1])": 1,
    "found.plot()": 1,
}


def test_a_plot_shows_exactly_once_and_a_fit_as_a_table(monkeypatch):
    manager = pytest.importorskip("jupyter_client.manager")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    kernel, client = manager.start_new_kernel()

    def shown(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=240)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [message["content"].get("data", {}) for message in messages]

    try:
        assert {cell: sum("image/png" in data for data in shown(cell)) for cell in CELLS} == CELLS
        assert any("<th>slope</th>" in data.get("text/html", "") for data in shown("fit"))
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)

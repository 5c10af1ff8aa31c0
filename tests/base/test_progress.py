import os
import sys

import pytest

import mesa_behavior as mb


def sweep(**options):
    return mb.sweep(mb.ForwardLookingModel, {"n": 50}, replicates=3, steps=2, workers=1, **options)


def test_true_shows_progress_even_in_a_log(capsys):
    sweep(progress=True)
    first, *_, last = capsys.readouterr().err.splitlines()
    assert (first, last) == ("Runs: 0 of 3", "Runs: 3 of 3")


@pytest.mark.parametrize("progress", [False, None])
def test_otherwise_a_log_stays_empty(progress, capsys, monkeypatch):
    monkeypatch.setattr("mesa_behavior.base.progress._PATIENCE", 0)
    sweep(progress=progress)
    assert capsys.readouterr().err == ""


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match="progress must be True, False or a function"):
        sweep(progress="yes")


def test_a_notebook_gets_one_bar_that_updates_and_goes(monkeypatch):
    manager = pytest.importorskip("jupyter_client.manager")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    kernel, client = manager.start_new_kernel()
    messages = []
    try:
        client.execute_interactive(
            "from mesa_behavior.base.progress import reporting\n"
            "with reporting(True, 'Runs') as report: report(1, 2); report(2, 2)",
            output_hook=messages.append,
            timeout=240,
        )
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    shown = [m for m in messages if m["msg_type"] not in ("status", "execute_input")]
    assert [m["msg_type"] for m in shown] == ["display_data"] + 3 * ["update_display_data"]
    assert '<progress value="1" max="2">' in shown[1]["content"]["data"]["text/html"]
    assert shown[-1]["content"]["data"] == {"text/plain": ""}

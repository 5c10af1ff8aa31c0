"""The `app` command's refusals, and what importing costs. The browser tests run it in earnest."""

import socket
import subprocess
import sys

import pytest

from mesa_behavior.cli import execute


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_without_the_extra_the_command_and_the_components_say_how_to_install_it(
    monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "solara", None)
    assert execute(["app", "--no-open"]) == 2
    assert "pip install '.[app]'" in capsys.readouterr().err
    result = python("import sys; sys.modules['solara'] = None; import mesa_behavior.viz.app.compat")
    assert "ImportError: the app needs solara; install the app extra" in result.stderr


def test_a_port_in_use_is_one_line(app_extra, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert execute(["app", "--no-open", "--port", str(taken.getsockname()[1])]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot listen on 127.0.0.1" in line
    assert "--port" in line


@pytest.mark.parametrize("flag", [["--port", "70000"], ["--host", ""]])
def test_an_impossible_address_is_refused(app_extra, capsys, flag):
    assert execute(["app", "--no-open", *flag]) == 2
    assert flag[0] in capsys.readouterr().err


def test_importing_viz_loads_nothing_heavy():
    result = python(
        "import sys, mesa_behavior.plots.figures, mesa_behavior.cli.app;"
        "print(*sys.modules.keys() & {'solara', 'mesa', 'matplotlib', 'numba'}, end='.')"
    )
    assert result.stdout == "."


def test_a_page_switches_off_solaras_telemetry(app_extra):
    result = python(
        "import os; os.environ.pop('PYTEST_CURRENT_TEST');"
        "from solara.server import settings;"
        "settings.main.mode, settings.telemetry.mixpanel_enable = 'development', True;"
        "from mesa_behavior.viz import ModelPage; import solara.checks;"
        "print(settings.telemetry.mixpanel_enable, solara.checks.should_perform_solara_check())"
    )
    assert result.stdout == "False False\n"

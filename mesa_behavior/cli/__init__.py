"""The `mesa-behavior` command. Each command imports what it needs, so `--help` is quick."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from mesa_behavior import __version__
from mesa_behavior.base import plugin_errors

BAD_INPUT, INTERRUPTED = 2, 130

_COMMANDS = {
    "list": "listing",
    "run": "run",
    "network": "network",
    "induce": "induce",
    "survey": "survey",
    "sweep": "sweep",
    "compare": "compare",
    "fit": "fit",
    "app": "app",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Epidemics in which people decide how to behave."""


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,  # Rich cuts long examples off, and reads 0:100:5 as an emoji
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_top)
    for name, module in _COMMANDS.items():
        application.command(name)(getattr(import_module(f"{__name__}.{module}"), module))
    return application


def _say(kind: str, message: object) -> None:
    """One line on stderr, in which a file's own words cannot act as terminal codes."""
    from mesa_behavior.files.options import one_line

    print(f"{kind}: {one_line(' '.join(str(message).splitlines()))}", file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("Note", message)


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def _interrupt_again(unraisable: Any) -> None:
    """Ctrl-C is lost if it arrives in a callback from C, of which compiling makes many."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(unraisable)


def execute(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _application()(
                list(arguments) or ["--help"], prog_name="mesa-behavior", standalone_mode=False
            )
            sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        _say("Error", "this machine ran out of memory; use a smaller population or fewer steps")
        return BAD_INPUT
    except (ValueError, TypeError, OSError) as error:
        place = plugin_errors.place_of(error)
        _say("Error", error if place is None or place in str(error) else f"{place}: {error}")
        return BAD_INPUT
    except Exception as error:
        if isinstance(
            error.__cause__, KeyboardInterrupt
        ):  # numba wraps one that arrives in a kernel
            return INTERRUPTED
        if plugin_errors.place_of(error):
            _say("Error", plugin_errors.described(error))
            return BAD_INPUT
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public base class
            raise
        _say("Error", f"{error.format_message().rstrip('.')}; see --help")
        return BAD_INPUT
    finally:
        if catalog := sys.modules.get("mesa_behavior.scenarios.catalog"):
            catalog.use_everywhere({})
    return status if isinstance(status, int) else 0


def main() -> None:
    signal.signal(signal.SIGTERM, _interrupt)  # so that a killed job tidies up as after Ctrl-C
    sys.unraisablehook = _interrupt_again
    if hasattr(sys.stdout, "reconfigure"):  # the papers' symbols, on a console without them
        sys.stdout.reconfigure(errors="replace")
    sys.exit(execute(sys.argv[1:]))

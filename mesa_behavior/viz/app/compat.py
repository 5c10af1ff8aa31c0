"""Everything in the app that depends on Mesa's version, or on Solara's inner workings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ParamSpec

from mesa_behavior.viz.app.extra import require_extra

require_extra(ImportError)

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", module="solara.validate_hooks")  # about Mesa 3.3's own code
    import reacton.core
    import solara
    import solara.checks
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["batch", "component", "force_update", "solara", "stay_private", "template", "watch"]

_P = ParamSpec("_P")


def component(function: Callable[_P, Any]) -> Callable[_P, Any]:
    """`solara.component`, keeping the function's type."""
    return solara.component(function)


def template(name: str) -> Callable[[Callable[_P, None]], Callable[_P, Any]]:
    """A component drawn by a file in `templates`, which escapes every text that it shows."""
    return solara.component_vue(f"templates/{name}.vue")


def watch() -> int:
    """Draw the calling component again whenever Mesa announces a change of the model."""
    return update_counter.get()


def batch() -> AbstractContextManager[Any]:
    """Call it while rendering. Changes made within the result cause one redraw together."""
    return reacton.core.get_render_context()


def stay_private() -> None:
    """Stop Solara's server from reporting its use, and its first page from calling home."""
    if (settings := sys.modules.get("solara.server.settings")) is not None:
        settings.telemetry.mixpanel_enable = False
    solara.checks.should_perform_solara_check = lambda: False

"""A whole page: controls on the left, and a grid of components.

Mesa's own page cannot show a refused value or load a preset, so this one replaces its frame and
keeps its conventions. The browser asks for each frame when the last has arrived. So a tab's
model is only ever touched by that tab's thread, and closing the tab stops the run.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel
from mesa_behavior.viz.app.compat import (
    batch,
    component,
    force_update,
    solara,
    stay_private,
    template,
    watch,
)
from mesa_behavior.viz.app.panels import plots
from mesa_behavior.viz.app.panels.components import (
    Curves,
    Inspector,
    Population,
    chosen,
    notice,
    plot,
)
from mesa_behavior.viz.app.session import Session, message_of
from mesa_behavior.viz.app.settings.forms import ComposerForm, Form, PaperForm

View = Callable[[Any], Any]

_STYLE = (Path(__file__).parent / "templates" / "page.css").read_text(encoding="utf-8")

page_session = solara.create_context(None)
"""The `Session` of the surrounding page."""

stay_private()


@template("page")
def _Frame(
    heading: Any,
    state: Any,
    panels: list[Any],
    answered: int,
    download: Any,
    event_act: Callable[..., None],
) -> None: ...


@component
def ModelPage(
    kind: type[Behavior] | type[PaperModel],
    components: Sequence[View] = (),
    *,
    name: str | None = None,
    render_interval: int = 1,
) -> Any:
    """A page for a behavior or a model of your own, with controls from its declared parameters.

    Assign it to `page` in a file, and open that with `solara run`. Each browser tab gets its own
    model. The first paragraph of the class's docstring describes the page.

    Parameters
    ----------
    kind : subclass of Behavior or PaperModel
        For a behavior, the page also offers diseases, contacts, awareness and policies.
    components : list of functions of the model
        More panels, as for Mesa's `SolaraViz`.
    name : str, optional
        The title. By default, the name of the class.
    render_interval : int
        The steps in one frame, at first.
    """
    if not (isinstance(kind, type) and issubclass(kind, Behavior | PaperModel)):
        raise TypeError(f"ModelPage takes a subclass of Behavior or PaperModel, not {brief(kind)}")
    return Page(
        lambda: ComposerForm(kind) if issubclass(kind, Behavior) else PaperForm(kind),
        name or kind.__name__,
        inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0],
        # Mesa's helpers return a component together with the number of its page.
        [entry[0] if isinstance(entry, tuple) else entry for entry in components],
        render_interval,
    ).key(f"{kind.__module__}.{kind.__qualname__}")


@component
def Page(
    make_form: Callable[[], Form], title: str, description: str, views: Sequence[View], pace: int
) -> Any:
    session: Session = solara.use_memo(lambda: Session(make_form(), pace), [])
    answered, set_answered = solara.use_state(0)
    download, set_download = solara.use_state(None)
    router, together = solara.use_context(solara.routing.router_context), batch()
    solara.use_effect(lambda: session.form.close, [])
    solara.use_effect(lambda: chosen.set(None), [])  # another page has other people
    page_session.provide(session)
    watch()

    def act(request: dict[str, Any], buffers: Sequence[Any] = ()) -> None:
        action, key = request["action"], str(request.get("key"))
        with together:
            if action == "open":
                router.push(key)
            elif action == "download":
                set_download((file := session.file(key)) and file | {"ticket": request["ticket"]})
            else:
                _perform(session, action, key, request.get("text"), buffers)
                force_update()
            set_answered(request["ticket"])

    composing = isinstance(session.form, ComposerForm)
    own = [*([_Comparison] if composing else []), *views]
    order = [Curves, Population, *own[:1], Inspector, *own[1:]]
    routes = router.routes if len(router.routes) > 1 else []
    heading = {
        "title": title,
        "description": description,
        "composing": composing,
        "pages": [{"path": "/" + route.path.strip("/"), "label": route.label} for route in routes],
    }
    frame = _Frame(
        heading=heading,
        state=session.state(),
        panels=[_Panel(view, session.model) for view in order if session.model is not None],
        answered=answered,
        download=download,
        event_act=act,
    )
    return solara.Div(children=[solara.Style(_STYLE), frame])


def _perform(session: Session, action: str, key: str, text: Any, buffers: Sequence[Any]) -> None:
    if action == "set":
        session.set(key, text)
    elif action == "upload":
        session.attach(key, b"".join(buffers))
    elif action in ("advance", "reset", "reseed", "keep", "forget"):
        getattr(session, action)()


@component
def _Panel(view: View, model: EpidemicModel) -> Any:
    """One component. If it fails, it says why in its own place until the next frame."""
    update = watch()
    error, clear = solara.use_exception()
    solara.use_effect(lambda: clear() if error is not None else None, [update])
    return _Call(view, model) if error is None else notice("This panel failed", message_of(error))


@component
def _Call(view: View, model: EpidemicModel) -> Any:
    watch()  # for a plain function, which SolaraViz also calls again at every frame
    return view(model)


@component
def _Comparison(model: EpidemicModel) -> Any:
    watch()
    session = solara.use_context(page_session)
    remark = "" if session.kept else "Press Keep run, then change something"
    return plot("Runs compared", lambda: plots.compared_runs(session.runs()), remark)

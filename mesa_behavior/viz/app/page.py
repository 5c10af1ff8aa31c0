"""A whole page: controls on the left, and a grid of components.

Mesa's own page cannot show a refused value or load a preset, so this one replaces its frame and
keeps its conventions. The browser asks for each frame when the last has arrived. So a tab's
model is only ever touched by that tab's thread, and closing the tab stops the run.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
from mesa_behavior.viz.app.notices import message_of
from mesa_behavior.viz.app.panels.comparison import compared_runs
from mesa_behavior.viz.app.panels.components import (
    Curves,
    Inspector,
    Population,
    chosen,
    notice,
    plot,
)
from mesa_behavior.viz.app.running import RunSession
from mesa_behavior.viz.app.session import Session
from mesa_behavior.viz.app.settings.composer import ComposerForm
from mesa_behavior.viz.app.settings.forms import ModelForm, PaperForm

View = Callable[[Any], Any]

_STYLE = (Path(__file__).parent / "templates" / "page.css").read_text(encoding="utf-8")

page_session = solara.create_context(None)
"""The `Session` of the surrounding page."""
_tab_sessions = solara.create_context(None)

stay_private()


class Heading(NamedTuple):
    title: str
    description: str
    paper: str = ""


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
    make_form: Callable[[], ModelForm] = (
        partial(ComposerForm, kind) if issubclass(kind, Behavior) else partial(PaperForm, kind)
    )
    description = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0]
    # Mesa's helpers return a component together with the number of its page.
    views = [entry[0] if isinstance(entry, tuple) else entry for entry in components]
    heading = Heading(name or kind.__name__, description)
    page = run_page(make_form, heading, views, render_interval)
    return page.key(f"{kind.__module__}.{kind.__qualname__}")


def run_page(
    make_form: Callable[[], ModelForm], heading: Heading, views: Sequence[View], pace: int
) -> Any:
    """A page that runs a model, with its own `views` among the panels that all have."""
    composing = isinstance(make_form(), ComposerForm)
    own = [*([_Comparison] if composing else []), *views]
    order = [Curves, Population, *own[:1], Inspector, *own[1:]]

    def panels(session: RunSession) -> list[Any]:
        return [_Panel(view, session.model) for view in order if session.model is not None]

    kind = "composer" if composing else "model"
    return Page(partial(RunSession, make_form, pace), heading, kind, panels)


@component
def Tab(children: list[Any]) -> Any:
    """Around all pages. It holds their sessions, so that a run is still there on coming back."""
    sessions: dict[str, Session[Any]] = solara.use_memo(dict, [])
    _tab_sessions.provide(sessions)

    def close() -> None:
        for session in sessions.values():
            session.close()

    solara.use_effect(lambda: close, [])
    return solara.Div(children=children)


@component
def Page(
    make_session: Callable[[], Session[Any]],
    heading: Heading,
    kind: str,
    panels: Callable[[Any], list[Any]],
) -> Any:
    sessions = solara.use_context(_tab_sessions)

    def find_session() -> Session[Any]:
        if sessions is None:
            return make_session()
        return sessions.setdefault(heading.title, make_session())

    session: Session[Any] = solara.use_memo(find_session, [])
    answered, set_answered = solara.use_state(0)
    download, set_download = solara.use_state(None)
    router, together = solara.use_context(solara.routing.router_context), batch()
    solara.use_effect(lambda: session.close if sessions is None else None, [])
    solara.use_effect(lambda: chosen.set(None), [])  # another page has other people
    page_session.provide(session)
    watch()
    # Outside Solara's server, as in a notebook, there is no address.
    link = (router.search or "") if router.set_path else (session.link or "")

    if router.set_path:
        session.on_link = lambda query: router.push(f"{router.path or '/'}?{query}")

    def act(request: dict[str, Any], buffers: Sequence[Any] = ()) -> None:
        action, key = request["action"], str(request.get("key"))
        with together:
            if action == "open":
                router.push(key)
            elif action == "download":
                set_download((file := session.file(key)) and file | {"ticket": request["ticket"]})
            elif action == "follow":
                if link != session.link:
                    session.open(link)
            else:
                _perform(session, action, key, request.get("text"), buffers)
            force_update()
            set_answered(request["ticket"])

    routes = router.routes if len(router.routes) > 1 else []
    pages = [{"path": "/" + route.path.strip("/"), "label": route.label} for route in routes]
    frame = _Frame(
        heading=heading._asdict() | {"kind": kind, "pages": pages},
        state=session.state() | {"behind": link != session.link},
        panels=panels(session),
        answered=answered,
        download=download,
        event_act=act,
    )
    return solara.Div(children=[solara.Style(_STYLE), frame])


def _perform(
    session: Session[Any], action: str, key: str, text: Any, buffers: Sequence[Any]
) -> None:
    if action == "set":
        session.set(key, text)
    elif action == "upload":
        session.attach(key, str(text), b"".join(buffers))
    elif action in session.buttons:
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
    return plot("Runs compared", lambda: compared_runs(session.runs()), remark)

"""The state of one page in one browser tab, and what its buttons do. It needs no Solara."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from mesa_behavior.scenarios import catalog
from mesa_behavior.scenarios.plugins import sources_of
from mesa_behavior.viz.app.notices import collecting_warnings, message_of
from mesa_behavior.viz.app.settings import links
from mesa_behavior.viz.app.settings.forms import Form
from mesa_behavior.viz.app.settings.uploads import MOST_BYTES
from mesa_behavior.viz.app.settings.words import sentence

_MOST_WARNINGS = 50

_Form = TypeVar("_Form", bound=Form)


def download(kind: str, label: str, ready: bool, hint: str = "") -> dict[str, Any]:
    """A button that asks for `Session.file(kind)`."""
    return {"kind": kind, "label": label, "ready": ready, "hint": hint}


def needs(files: Sequence[str], rules: Collection[object]) -> list[str]:
    """What a downloaded scenario needs on the command line: its files, and any plugins."""
    own = {name: kind for name, kind in catalog.plugged().items() if name in rules}
    # The server's folders are no business of the page.
    flags = [f"--plugin {Path(s.removesuffix('__init__.py')).name}" for s in sources_of(own)]
    steps = [f"put {' and '.join(files)} beside it"] * bool(files)
    steps += [f"add {' '.join(flags)}"] * bool(flags)
    return [f"To run the scenario, {', and '.join(steps)}."] if steps else []


class Session(Generic[_Form]):
    """A form, its link, and what is wrong with it. A subclass makes something from the form."""

    buttons: ClassVar[tuple[str, ...]] = ("reset", "reseed")
    """The methods that the browser may call."""

    def __init__(self, make_form: Callable[[], _Form]) -> None:
        self._make_form, self.form = make_form, make_form()
        self.link: str | None = None  # the query of the page's address, once that has been read
        self.on_link: Callable[[str], None] = lambda link: None  # hears of each new one
        self.problem = ""
        self.warnings: list[str] = []
        self.halts = 0  # each increase tells the browser to stop playing
        self._refused = ""  # the key of the control that the problem is about
        self._stale = ""  # why what is shown is not what the form describes
        self._reports: dict[str, str] = {}

    def rebuild(self) -> None:
        """Make anew what the page shows, or raise and leave it as it is."""
        raise NotImplementedError

    def file(self, kind: str) -> dict[str, str] | None:
        """The `name` and `text` of a download, if there is one."""
        raise NotImplementedError

    @property
    def ready(self) -> bool:
        """Whether there is anything to show."""
        raise NotImplementedError

    @contextmanager
    def showing_errors(self, *, of_input: bool = True) -> Iterator[None]:
        self.problem, self._refused = self._stale, ""
        try:
            with collecting_warnings(self.warnings):
                yield
        except Exception as error:  # a modeler's own rule may raise anything
            self.problem = message_of(error, of_input=of_input)
            self.halts += 1

    def reset(self) -> None:
        """Start again from the form. If that fails, what was shown stays."""
        self._stale, self.warnings, self._reports = "", [], {}
        with self.showing_errors():
            self.rebuild()
            self._reports = self.form.reports()
        if self.problem and self.ready:
            self.problem = f"{sentence(self.problem)} The page shows the earlier settings."
        self._stale = self.problem

    def open(self, link: str) -> None:
        """Take the settings in an address. One with a fault is refused whole."""
        uploads, self.link, fault = self.form.uploads, link, ""
        try:
            self.form = links.form_at(link, self._make_form)
        except (TypeError, ValueError) as error:
            self.form, fault = self._make_form(), sentence(str(error))
        self.form.uploads = uploads
        self.reset()
        if fault:
            self.problem = f"This link cannot be used, so the page has its own settings. {fault}"
            self._stale = self.problem

    def settings_changed(self) -> None:
        self.link = links.link_to(self.form, self._make_form)
        self.reset()
        self.on_link(self.link)

    def set(self, key: str, text: object) -> None:
        """Take a control's text. A value that is wrong in itself changes nothing."""
        before = self._settings_in_force()
        with self.showing_errors():
            self._refused = key
            self.form.set(key, text)
            self._refused = ""
        if not self._refused and (self._stale or before != self._settings_in_force()):
            self.settings_changed()

    def _settings_in_force(self) -> dict[str, Any]:
        return {key: field.value(self.form.values) for key, field in self.form.fields().items()}

    def reseed(self) -> None:
        self.set("seed", secrets.randbelow(10**6))

    def attach(self, key: str, name: str, content: bytes) -> None:
        with self.showing_errors():
            self.form.attach(key, name, content)
            self.settings_changed()

    def close(self) -> None:
        self.form.close()

    def messages(self) -> tuple[str, list[str]]:
        """The problem, if any, and the warnings."""
        return self.problem, self.warnings

    def state(self) -> dict[str, Any]:
        """What the browser shows around the panels."""
        form, (problem, heard) = self.form, self.messages()
        problem, asked = form.reworded(problem)
        warnings = [form.reworded(warning) for warning in heard[:_MOST_WARNINGS]]
        return {
            "sections": [
                {"title": title, "controls": [field.control(form.values) for field in fields]}
                for title, fields in form.sections().items()
                if fields
            ],
            "uploads": {
                key: {
                    "label": label,
                    "name": form.uploads[key].name if key in form.uploads else "",
                    "report": self._reports.get(key, ""),
                }
                for key, label in form.upload_labels().items()
            },
            "most_bytes": MOST_BYTES,
            "seed": str(form.seed),
            "link": self.link,
            "problem": problem and sentence(problem),
            "refused": self._refused,
            "asked": asked,
            "suggested": [key for _, keys in warnings for key in keys],
            "warnings": [sentence(text) for text, _ in warnings],
            "halts": self.halts,
            "ready": self.ready,
        }

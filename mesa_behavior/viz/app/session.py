"""The state of one page in one browser tab, and what its buttons do. It needs no Solara."""

from __future__ import annotations

import logging
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.files import table_text
from mesa_behavior.scenarios import Scenario
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.viz.app.panels.notes import notes_on
from mesa_behavior.viz.app.settings.fields import Field, as_typed
from mesa_behavior.viz.app.settings.forms import MOST_BYTES, Form

MOST_KEPT = 5
_PACE = Field("pace", Parameter(1, low=1, high=200, integer=True).but(name="steps per frame"))
_LOG = logging.getLogger(__name__)


class Run(NamedTuple):
    """A run to compare: its settings by label, and its prevalence."""

    settings: dict[str, str]
    prevalence: pd.Series


def message_of(error: Exception, *, of_input: bool = False) -> str:
    """An error in words for the page. Unless it refuses the user's input, it is also logged."""
    if of_input and isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    _LOG.error("A page met an error", exc_info=error)
    return f"{type(error).__name__}: {error}"


class Session:
    """A form, and the latest model that could be built from it."""

    def __init__(self, form: Form, pace: int = 1) -> None:
        self.form, self.pace, self.seed = form, _PACE.parse(pace), 1
        self.model: EpidemicModel | None = None
        self.kept: list[Run] = []
        self.problem = ""
        self.halts = 0  # each increase tells the browser to stop playing
        self._scenario: Scenario | None = None
        self._settings: dict[str, str] = {}
        self._stale = ""  # why the model is not the one that the form describes

    @contextmanager
    def _showing_errors(self, *, of_input: bool = True) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a modeler's own rule may raise anything
            self.problem = message_of(error, of_input=of_input)
            if self.form.upload is not None:
                self.problem = self.problem.replace(f"{self.form.upload.parent}{os.sep}", "")
            self.halts += 1

    def reset(self) -> None:
        """Start again from the form. If that fails, the earlier model stays."""
        self.problem = ""
        with self._showing_errors():
            self.model, self._scenario = self.form.build(self.seed)
            self._settings = self._present_settings()
        if self.problem and self.model is not None:
            self.problem = f"{self.problem.rstrip('.')}. The run shown has the earlier settings."
        self._stale = self.problem

    def set(self, key: str, text: object) -> None:
        """Take a control's text. A value that is wrong in itself changes nothing."""
        self.problem = self._stale
        with self._showing_errors():
            if key == "pace":
                self.pace = _PACE.parse(text)
                return
            if key == "seed":
                self.seed = _seed(str(text).strip())
            else:
                self.form.set(key, text)
            self.reset()

    def change(self, values: Mapping[str, Any]) -> None:
        self.form.values |= values
        self.reset()

    def reseed(self) -> None:
        self.set("seed", secrets.randbelow(10**6))

    def attach(self, name: str, content: bytes) -> None:
        with self._showing_errors():
            self.form.attach(name, content)
            self.reset()

    def advance(self) -> None:
        """One frame. Playing pauses at extinction and at the model's step limit."""
        if (model := self.model) is None:
            self.halts += 1
            return
        self.problem = self._stale
        with self._showing_errors(of_input=False):
            for _ in range(self.pace):
                was_running = model.running
                model.step()
                if (was_running and not model.running) or model.steps % model.step_limit == 0:
                    self.halts += 1
                    break

    def runs(self) -> list[Run]:
        """The kept runs, and then the present one."""
        if self.model is None:
            return []
        by_hand = {"Infected by hand": str(notes_on(self.model).infected_by_hand)}
        return [*self.kept, Run(self._settings | by_hand, self.model.curves["prevalence"])]

    def keep(self) -> None:
        with self._showing_errors():
            self.kept = self.runs()[-MOST_KEPT:]

    def forget(self) -> None:
        self.kept = []

    def _present_settings(self) -> dict[str, str]:
        values = self.form.values
        settings = {}
        for key, field in self.form.fields().items():
            text = as_typed(field.value(values))
            settings[key] = field.captions.get(text, text)
        if self.form.upload is not None and settings["contacts"].startswith("File"):
            settings["contacts"] = self.form.upload.name
        return settings | {"seed": str(self.seed)}

    # Downloads

    def file(self, kind: str) -> dict[str, str] | None:
        """The `name` and `text` of the "csv" or "toml" download, if there is one."""
        if (model := self.model) is None:
            return None
        name = f"{self.form.name}-seed{model.seed}"
        with self._showing_errors():
            if kind == "csv":
                return {"name": f"{name}.csv", "text": table_text(model.curves)}
            if self._scenario is not None:
                scenario = Scenario(self._scenario.data | {"steps": len(model.curves) - 1})
                remarks = "".join(f"# {remark}\n" for remark in self.caveats())
                return {"name": f"{name}.toml", "text": remarks + scenario.to_toml()}
        return None

    def caveats(self) -> list[str]:
        """What stands between the scenario file and an exact repeat."""
        if self.model is None or self._scenario is None:
            return []
        caveats = []
        if notes_on(self.model).infected_by_hand:
            caveats.append(
                "The scenario will not repeat this run: it leaves out infections by hand."
            )
        if file := self._scenario.data.get("contacts", {}).get("file"):
            caveats.append(f"To run the scenario, put {file} beside it.")
        return caveats

    def state(self) -> dict[str, Any]:
        """What the browser shows around the plots."""
        sections = self.form.sections()
        return {
            "sections": [
                {"title": title, "controls": [field.control(self.form.values) for field in fields]}
                for title, fields in sections.items()
                if fields
            ],
            "seed": str(self.seed),
            "pace": str(self.pace),
            "status": self._status(),
            "problem": self.problem,
            "caveats": self.caveats(),
            "halts": self.halts,
            "ready": self.model is not None,
            "repeatable": self._scenario is not None,
            "upload": self.form.upload.name if self.form.upload else "",
            "most_bytes": MOST_BYTES,
        }

    def _status(self) -> str:
        if (model := self.model) is None:
            return ""
        ever = model.people.population.log.totals[1] / model.n
        now = "nobody is infected" if model.extinct else f"prevalence {model.prevalence:.1%}"
        return f"Step {model.steps:,} · {now} · {ever:.1%} ever infected"


def _seed(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 18):  # a longer one would not fit into TOML
        raise ValueError(f"the seed must be a whole number of up to 18 digits, not {brief(text)}")
    return int(text)

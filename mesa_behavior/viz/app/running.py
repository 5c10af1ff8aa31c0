"""A page that runs one model: stepping, keeping runs, and downloads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from mesa_behavior.base.parameters import Parameter
from mesa_behavior.files import table_text
from mesa_behavior.scenarios import Scenario
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel
from mesa_behavior.viz.app.panels.comparison import MOST_KEPT, Run
from mesa_behavior.viz.app.panels.notes import notes_on, once
from mesa_behavior.viz.app.panels.plots import companion_of
from mesa_behavior.viz.app.session import Session, download, needs
from mesa_behavior.viz.app.settings.fields import Field, as_typed
from mesa_behavior.viz.app.settings.forms import ModelForm

_PACE = Field("pace", Parameter(1, low=1, high=200, integer=True), "Steps per frame")


class RunSession(Session[ModelForm]):
    """A form, and the latest model that could be built from it."""

    buttons = (*Session.buttons, "advance", "keep", "forget")

    def __init__(self, make_form: Callable[[], ModelForm], pace: int = 1) -> None:
        super().__init__(make_form)
        self.pace = _PACE.parse(pace)
        self.model: EpidemicModel | None = None
        self.kept: list[Run] = []
        self._scenario: Scenario | None = None
        self._settings: dict[str, tuple[str, str]] = {}
        self._file_names: list[str] = []

    @property
    def ready(self) -> bool:
        return self.model is not None

    def rebuild(self) -> None:
        form = self.form
        self.model, self._scenario = form.build()
        self._file_names = [upload.name for upload in form.files().values()]
        self._settings = {
            key: (field.title, field.caption(as_typed(field.value(form.values))))
            for key, field in form.fields().items()
        }
        self._settings |= {key: ("File", upload.name) for key, upload in form.files().items()}

    def set(self, key: str, text: object) -> None:
        if key != "pace":
            super().set(key, text)
            return
        with self.showing_errors():
            self.pace = _PACE.parse(text)

    def change(self, values: Mapping[str, Any]) -> None:
        self.form.values |= values
        self.settings_changed()

    def advance(self) -> None:
        """One frame. Playing pauses at extinction and at the model's step limit."""
        if (model := self.model) is None:
            self.halts += 1
            return
        with self.showing_errors(of_input=False):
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
        by_hand = {"by hand": ("Infected by hand", str(notes_on(self.model).infected_by_hand))}
        return [*self.kept, Run(self._settings | by_hand, self.model.curves["prevalence"])]

    def keep(self) -> None:
        """Add the present run. If it is a kept one carried further, it takes that one's place."""
        with self.showing_errors():
            for run in self.runs()[-1:]:
                self._keep(run)

    def _keep(self, run: Run) -> None:
        for position, kept in enumerate(self.kept):
            if run.overlaps(kept):
                self.kept[position] = max(kept, run, key=lambda each: len(each.prevalence))
                return
        if len(self.kept) == MOST_KEPT:
            raise ValueError(
                f"the plot holds {MOST_KEPT} kept runs, so this one was not kept; "
                "press Clear kept to start again"
            )
        self.kept.append(run)

    def forget(self) -> None:
        with self.showing_errors():
            self.kept = []

    def file(self, kind: str) -> dict[str, str] | None:
        if (model := self.model) is None:
            return None
        name = f"{self.form.name}-seed{model.seed}"
        with self.showing_errors():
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
        rule = type(self.model.behavior).__name__
        return caveats + needs(self._file_names, [rule])

    def messages(self) -> tuple[str, list[str]]:
        if self.model is None:
            return super().messages()
        companion_of(self.model)  # as the plot is about to, since that may warn
        return self.problem, list(dict.fromkeys([*self.warnings, *notes_on(self.model).warnings]))

    def state(self) -> dict[str, Any]:
        hint = "mesa-behavior run repeats it"
        if self._scenario is None:
            hint = "For a scenario with a class of your own, start the app with --plugin"
        return super().state() | {
            "pace": str(self.pace),
            "status": self._status() + self._reproduction(),
            "caveats": self.caveats(),
            "downloads": [
                download("csv", "Curves (CSV)", self.ready),
                download("toml", "Scenario (TOML)", self._scenario is not None, hint),
            ],
        }

    def _status(self) -> str:
        if (model := self.model) is None:
            return ""
        ever = model.current_run.recorder.present()["attack_rate"]
        now = "nobody is infected" if model.extinct else f"prevalence {model.prevalence:.1%}"
        return f"Step {model.steps:,} · {now} · {ever:.1%} ever infected"

    def _reproduction(self) -> str:
        """Only the composer has it: a paper's own figure may be defined otherwise."""
        if self.model is None or isinstance(self.model, PaperModel):
            return ""
        try:
            return f" · R0 {once(self.model, 'R0', self.model.basic_reproduction_number):.3g}"
        except ValueError:
            return ""

"""The composer's settings: a choice of parts."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.scenarios import Scenario, building, catalog
from mesa_behavior.simulation.assembly import CLOCK, INITIAL_INFECTED
from mesa_behavior.viz.app.settings import contacts, diseases, uploads
from mesa_behavior.viz.app.settings.contacts import CONTACTS, MATRIX, MATRIX_FILE
from mesa_behavior.viz.app.settings.fields import MOST_PEOPLE, Field, choice, used_fields
from mesa_behavior.viz.app.settings.forms import READING, Built, ModelForm, Sections
from mesa_behavior.viz.app.settings.words import RULES, counted, rule_title

_DISEASE = choice("disease", "Disease", {n: n for n in ("SIR", "SIS", "SIRS", "SEIR", "SEAIR")})
_SIGNAL = choice(
    "awareness.signal", "Signal", {building.NONE: "Cases", "D": "Deaths"}, "What the news reports"
)


class ComposerForm(ModelForm):
    """A choice of parts. A modeler's `own` behavior comes first among the papers'."""

    name = "composed"

    def __init__(self, own: type[Behavior] | None = None) -> None:
        super().__init__()
        self._listed = catalog.behavior_classes()
        first = own or self._listed["ForwardLooking"]
        self._behaviors = self._listed | {first.__name__: first}
        names = [first.__name__, *RULES, *self._listed, building.NONE]
        self._behavior = choice("behavior", "Behavior", {name: rule_title(name) for name in names})
        self._reports: dict[str, str] = {}
        # About ten contacts per step, whatever the structure.
        usual = {"n": 500, "contact_rate": 10, "links_per_activation": 18, "step_length": 3600}
        self.values = {f"contacts.{name}": value for name, value in usual.items()}

    def put(self, key: str, value: Any) -> None:
        super().put(key, value)
        if key == "behavior":  # two rules may mean different things by one name
            self.values = {k: v for k, v in self.values.items() if not k.startswith("behavior.")}

    def upload_labels(self) -> dict[str, str]:
        labels = {"contacts": "Upload contacts"}
        if CONTACTS.value(self.values) == MATRIX_FILE:
            labels[contacts.SIZES_OF_FILE.key] = "Upload group sizes"
        return labels

    def files(self) -> dict[str, Path]:
        return {k: self.uploads[k] for k in contacts.file_keys(self.values) if k in self.uploads}

    def attach(self, key: str, name: str, content: bytes) -> None:
        super().attach(key, name, content)
        if key != "contacts":
            self.values[key] = None  # the file takes the place of what was typed
        elif (kind := CONTACTS.value(self.values)) not in contacts.FILES:
            self.values["contacts"] = MATRIX_FILE if kind == MATRIX else "StaticNetwork"

    def reports(self) -> dict[str, str]:
        if CONTACTS.value(self.values) == MATRIX_FILE:
            return {key: self._reports[key] for key in self.files()}
        options = uploads.options_of(contacts.reading_fields(self.values), self.values)
        return {
            key: uploads.network_report(file, options) + self._reports.get("steps", "")
            for key, file in self.files().items()
        }

    def sections(self) -> Sections:
        values = self.values
        rule = self._behaviors.get(self._behavior.value(values))
        has_groups = CONTACTS.value(values) in (MATRIX, MATRIX_FILE)
        disease = catalog.part_class("disease", _DISEASE.value(values))
        stages = diseases.disease_fields(disease, values, has_groups)
        return {
            "Behavior": [self._behavior, *(used_fields(rule, "behavior.", values) if rule else [])],
            "Contacts": [CONTACTS, *contacts.contact_fields(values)],
            READING: contacts.reading_fields(values),
            "Disease": [_DISEASE, *stages],
            "Awareness": self._awareness_fields(diseases.is_fatal(stages, values)),
            "Policy": self.policy_fields(),
            "Run": [Field("initial_infected", INITIAL_INFECTED), Field("clock", CLOCK)],
        }

    def _awareness_fields(self, fatal: bool) -> list[Field]:
        """The only other news on offer is that of deaths."""
        signal = building.plain_value(_SIGNAL.value(self.values)) if fatal else None
        fields = used_fields(Awareness, "awareness.", self.values | {_SIGNAL.key: signal})
        return [_SIGNAL] * fatal + [field for field in fields if field.key != _SIGNAL.key]

    def build(self) -> Built:
        sections, folder = self.sections(), self.uploads.folder
        met = contacts.contacts_table(self.values, self.uploads)

        def groups() -> list[str]:
            return list(map(str, building.part("contacts", met, folder).sizes.index))

        data = {"seed": self.seed, **self.table(sections["Run"]), **self.policy()}
        disease = diseases.disease_table(self.table(sections["Disease"][1:]), groups)
        data |= {"disease": {"type": _DISEASE.value(self.values), **disease}, "contacts": met}
        rule = self._behaviors.get(self._behavior.value(self.values))
        unlisted = rule is not None and rule not in self._listed.values()
        if rule is not None:
            table = self.table(sections["Behavior"][1:])
            data["behavior"] = rule(**table) if unlisted else {"type": rule.__name__, **table}
        awareness = sections["Awareness"]
        if rule or any(field.value(self.values) != field.parameter.default for field in awareness):
            data["awareness"] = self.table(awareness)
        scenario = Scenario(data, folder)
        self._take_stock(scenario.keywords()["contacts"])
        return scenario.build(), None if unlisted else scenario

    def _take_stock(self, built: Any) -> None:
        """Refuse contacts beyond a page's limits, and note what was read."""
        if built.n > MOST_PEOPLE:
            raise ValueError(
                f"the file has {built.n:,} people, and a page takes {MOST_PEOPLE:,}; "
                "use mesa-behavior run"
            )
        recorded = CONTACTS.value(self.values) == "RecordedContacts"
        self._reports = {"steps": f"; it lasts {counted(built.steps, 'step')}"} if recorded else {}
        if CONTACTS.value(self.values) in (MATRIX, MATRIX_FILE):
            if (most := built.matrix.sum(axis=1).max()) > contacts.MOST_CONTACTS:
                raise ValueError(
                    f"a row of the matrix has {most:,.0f} contacts, and a page takes "
                    f"{contacts.MOST_CONTACTS:,}; each entry is per person and step"
                )
            self._reports = contacts.matrix_reports(built)

"""The composer's settings: a choice of parts."""

from __future__ import annotations

from typing import Any

from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.scenarios import Scenario, catalog
from mesa_behavior.simulation.assembly import CLOCK, INITIAL_INFECTED
from mesa_behavior.viz.app.settings import uploads
from mesa_behavior.viz.app.settings.fields import MOST_PEOPLE, Field, choice, fields_of
from mesa_behavior.viz.app.settings.forms import Built, ModelForm, Sections
from mesa_behavior.viz.app.settings.words import RULES, rule_title

_DISEASE = choice("disease", "Disease", {n: n for n in ("SIR", "SIS", "SIRS", "SEIR", "SEAIR")})
_FILES = {"StaticNetwork": "File: a network", "RecordedContacts": "File: timed contacts"}
_CONTACTS = choice(
    "contacts",
    "Contacts",
    {
        "RandomNetwork": "Random network",
        "ScaleFreeNetwork": "Scale-free network",
        "SmallWorldNetwork": "Small world",
        "RegularNetwork": "Regular network",
        "WellMixed": "Well mixed",
        "ActivityDriven": "Activity driven",
        **_FILES,
    },
)
_READING = "Reading the file"


class ComposerForm(ModelForm):
    """A choice of parts. A modeler's `own` behavior comes first among the papers'."""

    name = "composed"

    def __init__(self, own: type[Behavior] | None = None) -> None:
        super().__init__()
        self._listed = catalog.behavior_classes()
        first = own or self._listed["ForwardLooking"]
        names = dict.fromkeys([first.__name__, *RULES, *self._listed, "none"])
        self._behaviors = self._listed | {first.__name__: first}
        captions = {name: rule_title(name) for name in names}
        self._behavior = choice("behavior", "Behavior", captions)
        # About ten contacts per step, whatever the structure.
        contacts = {"n": 500, "contact_rate": 10, "links_per_activation": 18, "step_length": 3600}
        self.values = {f"contacts.{name}": value for name, value in contacts.items()}

    def put(self, key: str, value: Any) -> None:
        super().put(key, value)
        if key == "behavior":  # two rules may mean different things by one name
            self.values = {k: v for k, v in self.values.items() if not k.startswith("behavior.")}

    def upload_labels(self) -> dict[str, str]:
        return {"contacts": "Upload contacts"}

    def files(self) -> dict[str, uploads.Upload]:
        return dict(self.uploads) if _CONTACTS.value(self.values) in _FILES else {}

    def attach(self, key: str, name: str, content: bytes) -> None:
        super().attach(key, name, content)
        if _CONTACTS.value(self.values) not in _FILES:
            self.values["contacts"] = "StaticNetwork"

    def reports(self) -> dict[str, str]:
        options = uploads.options_of(self._reading_fields(), self.values)
        return {key: uploads.network_report(file, options) for key, file in self.files().items()}

    def sections(self) -> Sections:
        behavior = self._behaviors.get(self._behavior.value(self.values))
        disease = catalog.part_class("disease", _DISEASE.value(self.values))
        # Each stage also takes a rate, which would contradict its probability.
        stages = [f for f in fields_of(disease, "disease.") if f.parameter.default is not None]
        contacts = catalog.part_class("contacts", _CONTACTS.value(self.values))
        return {
            "Behavior": [self._behavior, *self._used_fields(behavior, "behavior.")],
            "Contacts": [_CONTACTS, *self._used_fields(contacts, "contacts.")],
            _READING: self._reading_fields(),
            "Disease": [_DISEASE, *stages],
            "Awareness": self._used_fields(Awareness, "awareness."),
            "Policy": self.policy_fields(),
            "Run": [Field("initial_infected", INITIAL_INFECTED), Field("clock", CLOCK)],
        }

    def _used_fields(self, kind: Any, prefix: str) -> list[Field]:
        if kind is None:
            return []
        fields = fields_of(kind, prefix)
        unused = kind.unused_parameters({field.name: field.value(self.values) for field in fields})
        return [field for field in fields if field.name not in unused]

    def _reading_fields(self) -> list[Field]:
        from_file = _CONTACTS.value(self.values) in _FILES
        return uploads.option_fields("contacts.", uploads.NETWORK_OPTIONS if from_file else ())

    def build(self) -> Built:
        sections = self.sections()
        data = {"seed": self.seed, **self.table(sections["Run"]), **self.policy()}
        for role in "disease", "contacts", "behavior":
            kind, *fields = sections[role.capitalize()]
            data[role] = {"type": kind.value(self.values), **self.table(fields)}
        upload = self.files().get("contacts")
        if data["contacts"]["type"] in _FILES:
            if upload is None:
                raise ValueError("these contacts come from a file; upload one")
            data["contacts"] |= {"file": upload.name}
            data["contacts"] |= uploads.options_of(sections[_READING], self.values)
        rule = self._behaviors.get(data["behavior"]["type"])
        unlisted = rule is not None and rule not in self._listed.values()
        if rule is None:
            del data["behavior"]
        elif unlisted:
            data["behavior"] = rule(**self.table(sections["Behavior"][1:]))
        awareness = sections["Awareness"]
        if rule or any(field.value(self.values) != field.parameter.default for field in awareness):
            data["awareness"] = self.table(awareness)
        scenario = Scenario(data, upload.path.parent if upload else ".")
        if (n := scenario.keywords()["contacts"].n) > MOST_PEOPLE:
            raise ValueError(
                f"the file has {n:,} people, and a page takes {MOST_PEOPLE:,}; "
                "use mesa-behavior run"
            )
        return scenario.build(), None if unlisted else scenario

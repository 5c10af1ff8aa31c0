"""The settings of a page, and the model that they describe."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from mesa_behavior.base.parameters import Parameter
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.policy import LEVEL, Lockdown
from mesa_behavior.scenarios import Scenario, building, catalog
from mesa_behavior.simulation.assembly import CLOCK, INITIAL_INFECTED
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel
from mesa_behavior.viz.app.settings.fields import MOST_PEOPLE, Field, choice, fields_of, in_words

MOST_BYTES = 10_000_000  # of an upload, which must fit into one message from the browser

Sections = dict[str, list[Field]]
Built = tuple[EpidemicModel, Scenario | None]  # no scenario can name a modeler's own class

_POLICY = choice(
    "policy",
    "Policy",
    {"none": "None", "constant": "Constant", "Lockdown": "Lockdown"},
    "A cost on unprotected behavior",
)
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


class Form:
    """Values by key, and the fields that apply to them at present."""

    name = "model"  # of downloaded files
    upload: Path | None = None

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}

    def sections(self) -> Sections:
        raise NotImplementedError

    def build(self, seed: int) -> Built:
        raise NotImplementedError

    def fields(self) -> dict[str, Field]:
        return {field.key: field for fields in self.sections().values() for field in fields}

    def set(self, key: str, text: object) -> None:
        """Take a control's text. One that has left the page meanwhile is ignored."""
        if (field := self.fields().get(key)) is not None:
            self.values[key] = field.parse(text)

    def attach(self, name: str, content: bytes) -> None:
        raise ValueError("this page takes no file; use the composer")

    def close(self) -> None:
        """Delete what was uploaded."""

    def _table(self, fields: Iterable[Field]) -> dict[str, Any]:
        values = {field.name: field.value(self.values) for field in fields}
        return {name: value for name, value in values.items() if value is not None}

    def _policy_fields(self) -> list[Field]:
        kind = _POLICY.value(self.values)
        if kind != "Lockdown":
            return [_POLICY, *([Field("policy.level", LEVEL)] if kind == "constant" else [])]
        timed = self.values.get("policy.until_clear") is None
        fields = fields_of(Lockdown, "policy.")
        return [_POLICY, *(field for field in fields if timed or field.name != "duration")]

    def _policy(self) -> dict[str, Any]:
        """The scenario's entry for it, if any."""
        kind, table = _POLICY.value(self.values), self._table(self._policy_fields()[1:])
        if kind == "none":
            return {}
        return {"policy": table["level"] if kind == "constant" else {"type": kind, **table}}


class PaperForm(Form):
    """The parameters and presets of a `PaperModel`.

    Parameters
    ----------
    start : dict
        Replaces defaults, under every preset.
    featured : list of str
        The parameters that come first.
    unused : function of all values
        The parameters that would have no effect. They leave the page and keep their values.
    """

    def __init__(
        self,
        kind: type[PaperModel],
        start: Mapping[str, Any] | None = None,
        featured: Sequence[str] = (),
        unused: Callable[[Mapping[str, Any]], Collection[str]] = lambda values: (),
        preset: str | None = None,
    ) -> None:
        self._kind, self._start, self._featured, self._unused = kind, start or {}, featured, unused
        names = [name for name in catalog.model_names() if catalog.model_class(name) is kind]
        self._listed, self.name = bool(names), names[0] if names else kind.__name__
        presets = {name: name for name in kind.presets}
        self._preset = [choice("preset", "Preset", presets)] if presets else []
        self._load(preset or next(iter(presets), None))

    def _load(self, preset: str | None) -> None:
        values = {**self._start, **(self._kind.presets[preset] if preset else {})}
        policy = values.pop("policy", None)
        self._own_policy = None
        if isinstance(policy, Real):
            values |= {"policy": "constant", "policy.level": policy}
        elif (
            type(policy) is Lockdown
            and not {"duration", "until_clear"} <= policy.given_parameters.keys()
        ):
            values |= {f"policy.{name}": value for name, value in policy.given_parameters.items()}
            values["policy"] = "Lockdown"
        else:  # the controls cannot express it, so it stays as it is
            self._own_policy = policy
        self.values = values | {"preset": preset}

    def set(self, key: str, text: object) -> None:
        super().set(key, text)
        if key == "preset":
            self._load(self.values.get("preset"))

    def _parameters(self) -> dict[str, Field]:
        fields = {field.key: field for field in fields_of(self._kind)}
        unused = self._unused({key: field.value(self.values) for key, field in fields.items()})
        return {key: field for key, field in fields.items() if key not in unused}

    def sections(self) -> Sections:
        rest = self._parameters()
        featured = [rest.pop(name) for name in self._featured if name in rest]
        return {
            "": self._preset,
            "Main parameters": featured,
            "More parameters" if featured else "Parameters": list(rest.values()),
            "Policy": self._policy_fields() if self._own_policy is None else [],
        }

    def build(self, seed: int) -> Built:
        parameters = self._table(self._parameters().values())
        if self._listed and self._own_policy is None:
            data = {"model": self.name, "seed": seed, "parameters": parameters, **self._policy()}
            scenario = Scenario(data)
            return scenario.build(), scenario
        preset = {k: v for k, v in self.values.items() if k in self._kind.declared}
        policy = building.part("policy", self._policy().get("policy", self._own_policy), Path())
        return self._kind(**preset | parameters, policy=policy, rng=seed), None


class ComposerForm(Form):
    """A choice of parts. A modeler's `own` behavior comes first among the papers'."""

    name = "composed"

    def __init__(self, own: type[Behavior] | None = None) -> None:
        published = catalog.behavior_classes()
        first = own or published["ForwardLooking"]
        others = {name: kind for name, kind in published.items() if name != first.__name__}
        self._behaviors, self._published = {first.__name__: first, **others}, published
        captions = {name: name for name in self._behaviors} | {"none": "Nobody reacts"}
        self._behavior = choice("behavior", "Behavior", captions)
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        # About ten contacts per step, whatever the structure.
        contacts = {"n": 500, "contact_rate": 10, "links_per_activation": 18, "step_length": 3600}
        self.values = {f"contacts.{name}": value for name, value in contacts.items()}

    def set(self, key: str, text: object) -> None:
        super().set(key, text)
        if key == "behavior":  # two rules may mean different things by one name
            self.values = {k: v for k, v in self.values.items() if not k.startswith("behavior.")}

    def attach(self, name: str, content: bytes) -> None:
        if len(content) > MOST_BYTES:
            raise ValueError(f"a page takes files of up to {MOST_BYTES // 10**6} MB")
        self.close()
        self._folder = tempfile.TemporaryDirectory(prefix="mesa-behavior-")
        # The browser chose the name, so it must not lead out of the folder.
        name = re.sub(r'[\x00-\x1f\x7f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1])[-60:].strip(
            ". "
        )
        self.upload = Path(self._folder.name, name or "contacts")
        self.upload.write_bytes(content)
        if _CONTACTS.value(self.values) not in _FILES:
            self.values["contacts"] = "StaticNetwork"

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
        self._folder = self.upload = None

    def sections(self) -> Sections:
        behavior = self._behaviors.get(self._behavior.value(self.values))
        disease = catalog.part_class("disease", _DISEASE.value(self.values))
        # Each stage also takes a rate, which would contradict its probability.
        stages = [f for f in fields_of(disease, "disease.") if f.parameter.default is not None]
        return {
            "Behavior": [self._behavior, *(fields_of(behavior, "behavior.") if behavior else [])],
            "Contacts": [_CONTACTS, *self._contact_fields()],
            "Disease": [_DISEASE, *stages],
            "Awareness": fields_of(Awareness, "awareness."),
            "Policy": self._policy_fields(),
            "Run": [Field("initial_infected", INITIAL_INFECTED), Field("clock", CLOCK)],
        }

    def _contact_fields(self) -> list[Field]:
        kind = _CONTACTS.value(self.values)
        fields = fields_of(catalog.part_class("contacts", kind), "contacts.")
        if kind == "ActivityDriven":
            unused = unused_activation(self.values.get("contacts.activation", "power_law"))
            return [field for field in fields if field.name not in unused]
        if kind in _FILES:
            column = Parameter(None, "Its name or position; by default it is detected")
            fields += [
                Field(f"contacts.{role}", column, f"{in_words(role)} column", verbatim=True)
                for role in ("source", "target", "weight", "time")
            ]
        return fields

    def build(self, seed: int) -> Built:
        sections = self.sections()
        data = {"seed": seed, **self._table(sections["Run"]), **self._policy()}
        data["awareness"] = self._table(sections["Awareness"])
        for role in "disease", "contacts", "behavior":
            kind, *fields = sections[role.capitalize()]
            data[role] = {"type": kind.value(self.values), **self._table(fields)}
        if data["contacts"]["type"] in _FILES:
            if self.upload is None:
                raise ValueError("these contacts come from a file; upload one")
            data["contacts"]["file"] = self.upload.name
        rule = self._behaviors.get(data["behavior"]["type"])
        own = rule is not None and rule not in self._published.values()
        if rule is None:
            del data["behavior"]
        elif own:
            data["behavior"] = rule(**self._table(sections["Behavior"][1:]))
        scenario = Scenario(data, self.upload.parent if self.upload else ".")
        if (n := scenario.keywords()["contacts"].n) > MOST_PEOPLE:
            raise ValueError(
                f"the file has {n:,} people, and a page takes {MOST_PEOPLE:,}; "
                "use mesa-behavior run"
            )
        return scenario.build(), None if own else scenario


def unused_activation(shape: str) -> list[str]:
    return [] if shape == "power_law" else ["activation_exponent", "min_activation"]

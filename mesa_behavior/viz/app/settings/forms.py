"""The settings of a page, and the model that they describe."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.parts.policy import LEVEL, Lockdown
from mesa_behavior.scenarios import Scenario, building, catalog
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel
from mesa_behavior.viz.app.settings.fields import Field, choice, fields_of, used_fields
from mesa_behavior.viz.app.settings.uploads import Uploads
from mesa_behavior.viz.app.settings.words import in_words

READING = "Reading the file"  # the title of the readers' options

Sections = dict[str, list[Field]]
Built = tuple[EpidemicModel, Scenario | None]  # no scenario can name a class outside the catalog


def _seed(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 18):  # a longer one would not fit into TOML
        raise ValueError(f"the seed must be a whole number of up to 18 digits, not {brief(text)}")
    return int(text)


SEED = Field("seed", Parameter(1), read=_seed)
_POLICY = choice(
    "policy",
    "Policy",
    {"none": "None", "constant": "Constant", "Lockdown": "Lockdown"},
    "A cost on unprotected behavior",
)
# In a message: quoted text, a flag of the command line, a keyword with any value, or a word.
_NAMES = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")|(?P<flag> \(--[^()]+\))"""
    r"|(?P<option>\w+)=(?P<value>\w+|'[^']*'|\{[^{}]*\})?"
    r"|(?<![\w./-])(?P<word>\w+)\b(?!\.\w)"
)


class Form:
    """Values by key, and the fields that apply to them at present."""

    name = "model"  # of downloaded files

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.uploads = Uploads()

    @property
    def seed(self) -> int:
        return SEED.value(self.values)

    def sections(self) -> Sections:
        raise NotImplementedError

    def fields(self) -> dict[str, Field]:
        fields = {field.key: field for fields in self.sections().values() for field in fields}
        return fields | {"seed": SEED}

    def set(self, key: str, text: object) -> None:
        """Take a control's text. One that has left the page meanwhile is ignored."""
        if (field := self.fields().get(key)) is not None:
            self.put(key, field.parse(text))

    def put(self, key: str, value: Any) -> None:
        """Take a checked value, with all that follows from it."""
        self.values[key] = value

    def table(self, fields: Iterable[Field]) -> dict[str, Any]:
        """The values that are set, by name."""
        values = {field.name: field.value(self.values) for field in fields}
        return {name: value for name, value in values.items() if value is not None}

    # Files

    def upload_labels(self) -> dict[str, str]:
        """The files that it takes at present, by the key of the control above each."""
        return {}

    def files(self) -> dict[str, Path]:
        """The uploads that the present settings use."""
        return {}

    def reports(self) -> dict[str, str]:
        """What was read from each of those."""
        return {}

    def attach(self, key: str, name: str, content: bytes) -> None:
        if key not in self.upload_labels():
            raise ValueError("this page takes no such file")
        earlier = self.uploads.get(key)
        self.uploads.add(key, name, content)
        if earlier not in (None, self.uploads[key]):  # another file is read afresh
            for field in self.sections().get(READING, []):
                if field.key.startswith(f"{key}."):
                    self.values.pop(field.key, None)

    def close(self) -> None:
        """Delete what was uploaded."""
        self.uploads.close()

    def reworded(self, message: str) -> tuple[str, list[str]]:
        """A message with labels for Python's names, and the keys of the options it asks for."""
        if self.uploads:
            message = message.replace(f"{self.uploads.folder}{os.sep}", "")
        message = re.sub(rf"^({'|'.join(building.ROLES)}): ", "", message)
        about = [k for k, upload in self.files().items() if message.startswith(f"{upload.name}:")]
        fields = sorted(self.fields().items(), key=lambda f: f[0].rpartition(".")[0] in about)
        by_name, asked = {field.name: field for _, field in fields}, []

        def label(found: re.Match[str]) -> str:
            option, value, word = found.group("option", "value", "word")
            if option in by_name:
                asked.append((field := by_name[option]).key)
                return f"“{field.title}”" + (f" = “{field.as_entered(value)}”" if value else "")
            if word in by_name and ("_" in word or word == "n" or not found.start()):
                return f"“{by_name[word].title}”"
            return "" if found["flag"] else found[0]

        return re.sub(r"\bpass “", "set “", _NAMES.sub(label, message)), list(dict.fromkeys(asked))


class ModelForm(Form):
    """The settings of one run, which include a policy."""

    def build(self) -> Built:
        raise NotImplementedError

    def put(self, key: str, value: Any) -> None:
        super().put(key, value)
        if (key, value) == ("policy", "Lockdown") and "policy.trigger" not in self.values:
            # Pages start with more cases than Lockdown's own trigger, so it would begin at once.
            first = self.fields().get("initial_infected")
            share = 0.0 if first is None else first.value(self.values)
            trigger = round(min(1.0, max(0.01, min(2.5 * share, share + 0.03))), 3)
            self.values |= {"policy.trigger": trigger, "policy.rearm": False}

    def policy_fields(self) -> list[Field]:
        kind = _POLICY.value(self.values)
        if kind != "Lockdown":
            return [_POLICY, *([Field("policy.level", LEVEL)] if kind == "constant" else [])]
        timed = self.values.get("policy.until_clear") is None
        fields = fields_of(Lockdown, "policy.")
        return [_POLICY, *(field for field in fields if timed or field.name != "duration")]

    def policy(self) -> dict[str, Any]:
        """The scenario's entry for it, if any."""
        kind, table = _POLICY.value(self.values), self.table(self.policy_fields()[1:])
        if kind == "none":
            return {}
        return {"policy": table["level"] if kind == "constant" else {"type": kind, **table}}


class PaperForm(ModelForm):
    """The parameters and presets of a `PaperModel`.

    Parameters
    ----------
    start : dict
        Replaces defaults, under every preset.
    featured : list of str
        The parameters that come first.
    captions : dict
        The presets in plain words. The page starts with the first.
    """

    def __init__(
        self,
        kind: type[PaperModel],
        start: Mapping[str, Any] | None = None,
        featured: Sequence[str] = (),
        captions: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self._kind, self._start, self._featured = kind, start or {}, featured
        names = [name for name in catalog.model_names() if catalog.model_class(name) is kind]
        self._listed, self.name = bool(names), names[0] if names else kind.__name__
        presets = {name: words for name, words in (captions or {}).items() if name in kind.presets}
        presets |= {name: in_words(name) for name in kind.presets if name not in presets}
        self._preset = [choice("preset", "Preset", presets)] if presets else []
        self._load(next(iter(presets), None))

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
            values |= {f"policy.{name}": value for name, value in policy.parameters.items()}
            values["policy"] = "Lockdown"
        else:  # the controls cannot express it, so it stays as it is
            self._own_policy = policy
        self.values = values | {"preset": preset, "seed": self.seed}

    def put(self, key: str, value: Any) -> None:
        super().put(key, value)
        if key == "preset":
            self._load(value)

    def _parameters(self) -> dict[str, Field]:
        return {field.key: field for field in used_fields(self._kind, "", self.values)}

    def sections(self) -> Sections:
        rest = self._parameters()
        featured = [rest.pop(name) for name in self._featured if name in rest]
        return {
            "": self._preset,
            "Main parameters": featured,
            "More parameters" if featured else "Parameters": list(rest.values()),
            "Policy": self.policy_fields() if self._own_policy is None else [],
        }

    def build(self) -> Built:
        parameters = self.table(self._parameters().values())
        if self._listed and self._own_policy is None:
            data = {"model": self.name, "seed": self.seed, "parameters": parameters}
            scenario = Scenario(data | self.policy())
            return scenario.build(), scenario
        offered = {field.key for field in fields_of(self._kind)}
        preset = {k: v for k, v in self.values.items() if k in self._kind.declared.keys() - offered}
        policy = building.part("policy", self.policy().get("policy", self._own_policy), Path())
        return self._kind(**preset | parameters, policy=policy, rng=self.seed), None

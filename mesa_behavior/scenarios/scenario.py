"""A run described as data: a paper's model or a composed one, its seed and its length."""

from __future__ import annotations

import copy
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.base.parameters import count
from mesa_behavior.base.part import Part
from mesa_behavior.scenarios import building, catalog, editing
from mesa_behavior.scenarios.plugins import classes_of
from mesa_behavior.scenarios.values import require_keys
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel

FORMAT = 1
MAX_BYTES = 50_000_000

_RUN_KEYS = ("format", "model", "preset", "seed", "steps", "fit")
_COMPOSED_KEYS = (*building.ROLES, *building.SETTINGS)


class Scenario:
    """A model as plain data, laid out as in a scenario file. Nothing in it is executed.

    Parameters
    ----------
    data : dict
    folder : path
        What the paths in it are relative to.
    plugins : list, optional
        Classes of your own that it may name, or the modules or Python files that define them.

    Attributes
    ----------
    model : str or None
        The name of a paper's model or a plugin's, or None for a composed one.
    preset : str or None
    seed, steps : int or None
    fit : dict or None
        The data, priors and rules to fit. Only fitting reads them.
    plugins : dict
        The plugins' classes, by name.

    Examples
    --------
    >>> scenario = Scenario({"model": "forward-looking", "seed": 1, "parameters": {"n": 500}})
    >>> scenario.changed({"infection_cost": 50}).build().infection_cost
    50.0
    """

    def __init__(
        self, data: Mapping[str, Any], folder: str | PathLike[str] = ".", *, plugins: Any = None
    ) -> None:
        version = count("format", data.get("format", FORMAT), low=1)
        if version > FORMAT:
            raise ValueError(
                f"format is {version}, and this release reads up to {FORMAT}; upgrade mesa-behavior"
            )
        self.folder = Path(folder).absolute()
        self.plugins: dict[str, type] = catalog.plugged() | classes_of(plugins)
        self.model: str | None = data.get("model")
        self.preset: str | None = data.get("preset")
        self.seed, self.steps = (
            None if data.get(key) is None else _whole(key, data[key]) for key in ("seed", "steps")
        )
        self.fit = copy.deepcopy(data.get("fit"))
        self._values = {key: copy.deepcopy(data[key]) for key in data if key not in _RUN_KEYS}
        self._keywords: dict[str, Any] | None = None
        if self.model is None:
            self._check_composed()
        elif issubclass(self.model_class, PaperModel):
            self._check_paper(self.model_class)
        else:
            self._check_own_model()

    def _check_composed(self) -> None:
        if self.preset is not None or "parameters" in self._values or not self._values:
            raise ValueError(
                f"model is missing; choose from {', '.join(catalog.model_names())}, "
                "or compose one from [disease] and [contacts]"
            )
        for key in self._values:
            if key in _COMPOSED_KEYS:
                continue
            for role in building.ROLES:
                if isinstance(table := self._values.get(role), Mapping) and key in table:
                    raise ValueError(f"{key} belongs to a part; write {role}.{key}")
            raise ValueError(unknown("key", key, [*_RUN_KEYS, *_COMPOSED_KEYS]))
        for key in "disease", "contacts":
            if key not in self._values:
                raise ValueError(f"[{key}] is missing; a composed model needs it")

    def _taken_parameters(self) -> dict[str, Any]:
        parameters = self._values.pop("parameters", {})
        if not isinstance(parameters, Mapping):
            raise TypeError(f"parameters must be a table, not {brief(parameters)}")
        return dict(parameters)

    def _check_own_model(self) -> None:
        """A plugin's `EpidemicModel` takes what its constructor does."""
        if self.preset is not None:
            raise ValueError(f"{self.model} has no presets; leave out preset")
        parameters = self._taken_parameters()
        if twice := parameters.keys() & self._values.keys():
            raise ValueError(f"{twice.pop()} is given twice; keep one")
        self._values |= parameters
        known = building.keywords_of(self.model_class).keys() - {"rng", "agent_class"}
        require_keys(self._values, sorted(known))

    def _check_paper(self, kind: type[PaperModel]) -> None:
        if self.preset is not None:
            kind.preset_values(self.preset)
        parameters = self._taken_parameters()
        for key in self._values:
            if key in kind.declared:
                raise ValueError(f"{key} belongs under [parameters]; move it there")
            if key in _COMPOSED_KEYS and key != "policy":
                fact = "has its own" if key in (*building.ROLES, "clock") else "takes no"
                raise ValueError(f"{self.model} {fact} {key}; leave out model to compose one")
            if key != "policy":
                raise ValueError(unknown("key", key, [*_RUN_KEYS, "parameters", "policy"]))
            if key in parameters:
                raise ValueError("policy is given twice; keep one")
        for key in parameters:
            if key in ("seed", "rng", "steps"):
                wanted = "steps" if key == "steps" else "seed"
                raise ValueError(
                    f"{key} is not a parameter; use --{wanted}, or {wanted} above [parameters]"
                )
            if key not in (*kind.declared, "policy"):
                raise TypeError(unknown("parameter", key, [*kind.declared, "policy"]))
        self._values |= parameters

    def __repr__(self) -> str:
        return f"Scenario({self.data})"

    @property
    def model_class(self) -> type[EpidemicModel]:
        with catalog.using(self.plugins):
            return EpidemicModel if self.model is None else catalog.model_class(self.model)

    @property
    def data(self) -> dict[str, Any]:
        """A copy of the plain data."""
        return copy.deepcopy(self._laid_out(self._values.copy()))

    def _laid_out(self, values: dict[str, Any]) -> dict[str, Any]:
        run = {key: getattr(self, key) for key in _RUN_KEYS[1:] if getattr(self, key) is not None}
        if self.model is not None:
            policy = {"policy": values.pop("policy")} if "policy" in values else {}
            values = {"parameters": values, **policy}
        return {"format": FORMAT, **run, **values}

    def changed(self, changes: Mapping[str, Any]) -> Scenario:
        """A copy with other values. A dotted name, like "behavior.horizon", reaches into a part."""
        values = copy.deepcopy(self._values)
        for name in sorted(changes, key=lambda name: name.split(".")):  # a whole before its pieces
            change = {editing.spelt_out(values, name): copy.deepcopy(changes[name])}
            values = with_dotted(values, change, self._as_table)
        if self.model is None and (misplaced := values.keys() & set(_RUN_KEYS)):
            raise ValueError(f"{misplaced.pop()} is not a parameter, so it cannot be set this way")
        return Scenario(self._laid_out(values), self.folder, plugins=self.plugins)

    def _preset_values(self) -> dict[str, Any]:
        kind: Any = self.model_class
        return {} if self.preset is None else kind.preset_values(self.preset)

    def _as_table(self, name: str, value: Any) -> Any:
        """A part that is given by its type's name, by a file, by the preset, or not at all."""
        if isinstance(value, str) and value == building.NONE and name not in building.ROLES:
            return {}
        if isinstance(value, str):
            return {"type" if value.isidentifier() else "file": value}
        if value is not None:
            return value
        part = self._preset_values().get(name)
        return (
            {"type": type(part).__name__, **part.given_parameters} if isinstance(part, Part) else {}
        )

    def keywords(self) -> dict[str, Any]:
        """The keywords for `model_class`, without the seed. Files are read once."""
        if self._keywords is None:
            built = {name: self.built_value(name, value) for name, value in self._values.items()}
            self._keywords = self._preset_values() | built
        return dict(self._keywords)

    def built_value(self, name: str, value: Any) -> Any:
        """A plain value as the model takes it."""
        declared = getattr(self.model_class, "declared", {})
        with catalog.using(self.plugins):
            if name in declared:
                return building.parameter_value(name, declared[name], value, self.folder)
            return building.keyword_value(name, value, self.folder)

    def build(self, rng: Any = None) -> EpidemicModel:
        """The model at time 0, with the scenario's seed unless another is given."""
        return self.model_class(**self.keywords(), rng=self.seed if rng is None else rng)

    def to_toml(self) -> str:
        """The text of a scenario file."""
        import tomli_w

        return tomli_w.dumps(editing.storable(self.data))


def _whole(name: str, value: Any) -> int:
    # A large seed must not pass through a float.
    return value if type(value) is int and value >= 0 else count(name, value)


def load_scenario(path: str | PathLike[str], *, plugins: Any = None) -> Scenario:
    """Read a scenario file. `load_scenario(path).build()` is its model.

    `plugins` lists classes of your own that it may name, or the modules or Python files that
    define them.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("flu.toml").write_text("model = 'spir'\\nparameters = { n = 500 }")
    >>> load_scenario("flu.toml").build().n
    500
    """
    plugins = classes_of(plugins)
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"{path}: there is no such file; check the name and the folder")
    if file.is_dir():
        raise IsADirectoryError(f"{path}: this is a folder; name the scenario file in it")
    with file.open("rb") as stream, within(str(path)):
        content = stream.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError(
                f"a scenario may have {MAX_BYTES // 10**6} MB; put data in other files"
            )
        try:
            return Scenario(tomllib.loads(_text(content)), file.parent, plugins=plugins)
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"this is not valid TOML: {error}") from None
        except RecursionError:
            raise ValueError("its lists or tables are nested too deeply") from None


def _text(content: bytes) -> str:
    """TOML is UTF-8, but editors on Windows also save it with a byte-order mark or as UTF-16."""
    marked = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")

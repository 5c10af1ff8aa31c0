"""The flags that several commands share, and what they mean together."""

from __future__ import annotations

import tomllib
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mesa_behavior.scenarios import Scenario

_DATA_SUFFIXES = (".csv", ".dat", ".mtx", ".gz", ".xlsx", ".parquet", ".zip", ".gml", ".graphml")
_INPUT_SUFFIXES = (*_DATA_SUFFIXES, ".tsv", ".txt", ".json", ".npy", ".npz")
_FILE_KEYS = ("file", "network", "contacts", "influence", "matrix", "sizes", "attributes")


def option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A name from `mesa-behavior list`, or a scenario file (.toml)."
    ),
]
Preset = Annotated[str | None, option("--preset", "NAME", "A named set of parameters.")]
Settings = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "Set a parameter. Repeat it for more.")
]
Plugins = Annotated[
    list[str] | None,
    option(
        "--plugin",
        "FILE_OR_MODULE",
        "Run this Python code, so that the classes it defines can be named. Repeat it for more.",
    ),
]
Network = Annotated[Path | None, option("--network", "FILE", "Run on the network in this file.")]
Steps = Annotated[int | None, option("--steps", "N", "Steps to run. By default, to extinction.")]
Seed = Annotated[int | None, option("--seed", "S", "Fixes the run. By default, a fresh one.")]
MeanField = Annotated[
    bool, typer.Option("--mean-field", help="Solve the mean field in place of agents.")
]
Out = Annotated[
    Path | None, option("--out", "FILE", "Write the table: .csv, .tsv, .parquet, .xlsx or .json.")
]
Plot = Annotated[Path | None, option("--plot", "FILE", "Draw a figure: .png, .pdf or .svg.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only the result, as JSON.")]


def load_plugins(plugins: list[str] | None) -> None:
    if plugins:
        from mesa_behavior.scenarios import catalog
        from mesa_behavior.scenarios.plugins import classes_of

        catalog.use_everywhere(classes_of(plugins))


def parse_value(text: str) -> Any:
    """A number, true, false, none, a list with commas, a TOML table, or else the text itself."""
    text = text.strip()
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for number in int, float:
        try:
            return number(text)
        except ValueError:
            pass
    if text.startswith(("[", "{", '"', "'")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise ValueError(f"{text!r} is not a TOML value ({error})") from None
    if "," in text and not Path(text).exists():
        return [parse_value(entry) for entry in text.strip("()").split(",") if entry.strip()]
    return text


def parse_settings(settings: Iterable[str] | None, flag: str = "--set") -> dict[str, Any]:
    """`NAME=VALUE` texts as a dict."""
    values: dict[str, Any] = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        # A hyphen stands for an underscore, but not in a date or in an age group such as 0-19.
        keys = name.strip().split(".")
        name = ".".join(key.replace("-", "_") if key[:1].isalpha() else key for key in keys)
        if not (name and equals and text.strip()):
            raise ValueError(f"{flag} takes NAME=VALUE, with no spaces around =, not {setting!r}")
        if name in values:
            raise ValueError(f"{flag} gives {name} twice; keep one")
        values[name] = parse_value(text)
    return values


def as_meant(scenario: Scenario, typed: dict[str, Any]) -> dict[str, Any]:
    """Typed settings, with the names as the scenario spells them, and their paths in full.

    A path that is typed is relative to where it was typed, and not to the scenario.
    """
    spellings = {key.replace("-", "_"): key for key in _keys(scenario.data) if "-" in key}
    spellings = {key: spellings[key] for key in spellings.keys() - set(_keys(scenario.data))}

    def located(key: str, value: Any, in_table: bool = False) -> Any:
        if isinstance(value, dict):
            return {own: located(own, entry, True) for own, entry in value.items()}
        if isinstance(value, list):
            return [located(key, entry, True) for entry in value]
        if not isinstance(value, str) or key == "member" or "\0" in value:
            return value
        suffix = Path(value).suffix.lower()
        is_path = suffix in _INPUT_SUFFIXES or (key in _FILE_KEYS and suffix)
        if not is_path or (in_table and (scenario.folder / value).exists()):
            return value
        return str(Path(value).expanduser().absolute())

    return {
        ".".join(spellings.get(key, key) for key in name.split(".")): located(
            name.rpartition(".")[2], value
        )
        for name, value in typed.items()
    }


def _keys(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _keys(entry)


def chosen_scenario(
    model: str,
    preset: str | None = None,
    settings: Iterable[str] | None = None,
    network: Path | None = None,
    *,
    seed: int | None = None,
    steps: int | None = None,
    reading: dict[str, Any] | None = None,
) -> Scenario:
    """The named model or scenario file, with the flags laid over it.

    `reading` holds the reader's options for the `network` file.
    """
    from mesa_behavior.scenarios import Scenario, catalog, load_scenario

    if model not in catalog.model_names() and (Path(model).suffix or Path(model).is_file()):
        if Path(model).suffix.lower() in _DATA_SUFFIXES:
            raise ValueError(f"{model} is data; name a model first, and add --network {model}")
        scenario = load_scenario(model)
    else:
        scenario = Scenario({"model": model})
    if preset is not None and scenario.model is None:
        raise ValueError("a composed model has no presets; leave out --preset")
    given = {"preset": preset, "seed": seed, "steps": steps}
    given = {name: value for name, value in given.items() if value is not None}
    scenario = Scenario(scenario.data | given, scenario.folder)

    changes = as_meant(scenario, parse_settings(settings))
    if network is not None:
        keyword = getattr(scenario.model_class, "network_keyword", "contacts")
        if keyword is None:
            raise ValueError(
                f"{scenario.model} is well mixed, so it takes no --network; to run its behavior "
                "on a network, compose a model in a scenario file"
            )
        if keyword == "influence":
            warnings.warn(
                f"in {scenario.model}, --network is who influences whom; contacts are drawn anew "
                "in each step, and the mean field uses no network",
                stacklevel=1,
            )
        if keyword in changes:
            raise ValueError(f"--network and --set {keyword} contradict each other; give one")
        changes = {
            keyword: {"file": str(network.expanduser().absolute()), **(reading or {})}
        } | changes
    elif reading:
        raise ValueError("the flags for reading a file apply to --network FILE; give one")
    return scenario.changed(changes)

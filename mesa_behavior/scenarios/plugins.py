"""A user's own classes, from the files and modules that the user names. No scenario names one."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from mesa_behavior.base import plugin_errors
from mesa_behavior.base.edits import is_ours
from mesa_behavior.base.messages import brief
from mesa_behavior.scenarios import catalog
from mesa_behavior.simulation.model import EpidemicModel

_BASES = (*catalog.BASES.values(), EpidemicModel)
_WANTED = "behavior, disease, contacts, process or model"


def sources_of(classes: Mapping[str, type]) -> list[str]:
    """What `--plugin` must name for another process to have these classes."""
    modules = {kind.__module__: sys.modules.get(kind.__module__) for kind in classes.values()}
    files = {name: getattr(module, "__file__", None) for name, module in modules.items()}
    return [file if file and "." not in name else name for name, file in files.items()]


def classes_of(plugins: Any) -> dict[str, type]:
    """By name, the classes among classes, modules, Python files and names of modules."""
    if isinstance(plugins, Mapping):
        plugins = plugins.values()
    several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
    classes: dict[str, type] = {}
    modules: dict[Any, list[type]] = {}  # a file that is named twice runs once
    for plugin in plugins if several else [] if plugins is None else [plugins]:
        if isinstance(plugin, type) and issubclass(plugin, _BASES):
            found: list[type] = [plugin]
        elif isinstance(plugin, ModuleType):
            found = _defined_in(plugin)
        elif isinstance(plugin, str | os.PathLike):
            source = _source(plugin)
            found = modules[source] = modules.get(source) or _defined_in(_loaded(source))
        else:
            raise TypeError(
                f"a plugin is the class of a {_WANTED}, or a file or module that defines one, "
                f"not {brief(plugin)}"
            )
        for kind in found:
            _refuse_clash(kind, classes.setdefault(kind.__name__, kind))
    return classes


def _refuse_clash(kind: type, first: type) -> None:
    name = kind.__name__
    if catalog.is_taken(name):
        raise ValueError(
            f"{_home(kind)} defines {name}, which is a name of mesa-behavior's own; rename it"
        )
    if first is not kind:
        raise ValueError(f"{_home(first)} and {_home(kind)} both define {name}; rename one")


def _home(kind: type) -> str:
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return plugin_errors.as_typed(file) if file else kind.__module__


def _defined_in(module: ModuleType) -> list[type]:
    """Those that it or its submodules define, or that its `__all__` lists."""
    listed = getattr(module, "__all__", None)
    found = [
        kind
        for name, kind in vars(module).items()
        if isinstance(kind, type)
        and issubclass(kind, _BASES)
        and not is_ours(kind)
        and (
            name in listed
            if listed is not None
            else f"{kind.__module__}.".startswith(f"{module.__name__}.") and name[0] != "_"
        )
    ]
    if not found:
        place = getattr(module, "__file__", None)
        raise ValueError(
            f"{plugin_errors.as_typed(place) if place else module.__name__} defines no {_WANTED}; "
            "derive a class from one of ours, such as Behavior"
        )
    homes = (getattr(sys.modules.get(kind.__module__), "__file__", None) for kind in found)
    plugin_errors.FILES.update(filter(None, homes))
    return found


def _source(plugin: str | os.PathLike[str]) -> Path | str:
    """The path of a file, or the name of a module."""
    text = os.fspath(plugin)
    path = Path(text).expanduser()
    for file in path, Path(f"{path}.py"), path / "__init__.py":
        if file.is_file() and (file.suffix == ".py" or not text.isidentifier()):
            if file.suffix != ".py":
                raise ValueError(f"{text}: a plugin is a Python file (.py), or a module's name")
            return file.resolve()
    if text.endswith(".py") or not all(word.isidentifier() for word in text.split(".")):
        raise FileNotFoundError(f"{text}: there is no such file; check the name and the folder")
    return text


def _loaded(source: Path | str) -> ModuleType:
    known = set(sys.modules)
    is_package = isinstance(source, Path) and source.name == "__init__.py"
    folder = Path.cwd() if isinstance(source, str) else source.parents[is_package]
    if str(folder) not in sys.path:  # last, so that its files cannot hide an installed library
        sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(source) if isinstance(source, str) else _executed(source)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            raise ValueError(f"there is no file or module {source}; check the name") from None
        raise ValueError(plugin_errors.on_loading(error, source)) from error
    _send_with_classes(folder, [module.__name__, *(set(sys.modules) - known)])
    return module


def _executed(path: Path) -> ModuleType:
    """Run a file as a module of its own name, unless another module has that."""
    stem = path.parent.name if path.name == "__init__.py" else path.stem
    name = stem.replace(".", "_")
    while _belongs_to_another(name, path):
        name += "_plugin"
    loader = SourceFileLoader(name, str(path))
    spec: Any = importlib.util.spec_from_file_location(name, path, loader=loader)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    plugin_errors.FILES.add(str(path))
    try:
        # From the source, since cached bytecode misses an edit within the same second.
        exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _belongs_to_another(name: str, path: Path) -> bool:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    elif spec := importlib.util.find_spec(name):
        file = spec.origin or path  # a mere folder of that name is no module
    else:
        return False
    return file is None or Path(file).resolve() != path


def _send_with_classes(folder: Path, names: Iterable[str]) -> None:
    """Workers get the code of the modules in this folder, since a cluster has no copy of them."""
    import cloudpickle

    for name in names:
        file = getattr(module := sys.modules[name], "__file__", None)
        own = folder / name.partition(".")[0]
        if not file or name.startswith("mesa_behavior"):
            continue
        if Path(file).parent == folder or Path(file).is_relative_to(own):
            plugin_errors.FILES.add(file)
            cloudpickle.register_pickle_by_value(module)

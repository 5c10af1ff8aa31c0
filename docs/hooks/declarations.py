"""Shows declared parameters in the API reference. They become keywords only at run time."""

import inspect
import re
from pathlib import Path

import griffe
import yaml
from mkdocs.plugins import get_plugin_logger

import mesa_behavior as mb

REFERENCE = Path(__file__).parents[1] / "reference"
MEMBER_LIST = re.compile(
    r"^::: mesa_behavior\.(\S+)\n +options:\n +members: (\[.*?\])", re.M | re.S
)
log = get_plugin_logger("reference")


class Declarations(griffe.Extension):
    def on_package(self, *, pkg, **_):
        for name in mb.__all__:
            kind = getattr(mb, name)
            if hasattr(kind, "declared"):
                _add_tables(pkg[name].final_target, kind)
            if getattr(kind, "declared", None):
                _set_signature(pkg[name].final_target, kind)
        _check_member_lists(pkg)


def _add_tables(documented, kind):
    rows = [
        (name, f"`{_shown(own.default)}`", "; ".join(filter(None, [_meaning(own), own.allowed])))
        for name, own in kind.declared.items()
    ]
    tables = _table(("Parameter", "Default", "Meaning"), rows)
    rows = [(name, state.meaning) for name, state in getattr(kind, "declared_states", {}).items()]
    tables += _table(("Each agent has", "Meaning"), rows)
    text = documented.docstring.value
    first_section = re.search(r"\n\n\w+\n-{3,}\n|\Z", text).start()
    documented.docstring.value = text[:first_section] + tables + text[first_section:]


def _meaning(parameter):
    return parameter.meaning + (f" ({parameter.symbol})" if parameter.symbol else "")


def _shown(default):
    if default is inspect.Parameter.empty:
        return "required"
    return f"{default:.6g}" if isinstance(default, float) else repr(default)


def _table(header, rows):
    if not rows:
        return ""
    lines = [header, ["---"] * len(header), *([f"`{name}`", *rest] for name, *rest in rows)]
    return "\n\n" + "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _set_signature(documented, kind):
    parameters = [
        griffe.Parameter(
            own.name,
            kind=griffe.ParameterKind(own.kind.description),
            default=None if own.default is own.empty else _shown(own.default),
        )
        for own in inspect.signature(kind.__init__).parameters.values()
    ]
    constructor = griffe.Function("__init__", parameters=griffe.Parameters(*parameters))
    documented.set_member("__init__", constructor)


def _check_member_lists(package):
    """mkdocstrings passes over a listed member that does not exist. This fails a strict build."""
    for page in REFERENCE.glob("*.md"):
        for name, members in MEMBER_LIST.findall(page.read_text(encoding="utf-8")):
            for member in set(yaml.safe_load(members)) - package[name].all_members.keys():
                log.warning(f"{page.name} lists {name}.{member}, which does not exist")

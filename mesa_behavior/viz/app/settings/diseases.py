"""The composer's disease: chances per step, or R0, durations and deaths."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.viz.app.settings.fields import Field, fields_of, numbers_in
from mesa_behavior.viz.app.settings.words import counted, in_words

_R0 = Parameter(None, "Cases that one case causes if nobody reacts", low=0, high=100)
_SD = Parameter(None, "Its standard deviation; 0 is fixed", low=0, high=365)
_FATALITY = Field(
    "disease.fatality", probability(None, "Share of infections that end in death"), blank="none"
)


def _mean(meaning: str) -> Parameter:
    return Parameter(None, f"Mean steps {meaning}", above=0, high=3650)


# Each takes the place of a probability, once it is set.
_INSTEAD = {
    "infection_probability": ("r0", _R0),
    "latency_probability": ("latent_period", _mean("from infection to illness")),
    "recovery_probability": ("infectious_period", _mean("ill")),
    "waning_probability": ("immune_period", _mean("immune")),
}


def _shares(text: str) -> tuple[float, ...]:
    shares = numbers_in(text)
    if not (shares and all(0 <= share <= 1 for share in shares)):
        raise ValueError("Fatality by group must be numbers from 0 to 1, or from 0% to 100%")
    return shares


_BY_GROUP = Field(
    "disease.fatality_by_group",
    Parameter(None, "Instead: one share for each row of the matrix"),
    read=_shares,
    blank="such as 0.1%, 1%, 10%",
)


def disease_fields(kind: Any, values: Mapping[str, Any], has_groups: bool) -> list[Field]:
    def with_spread(name: str, parameter: Parameter) -> list[Field]:
        field = Field(f"disease.{name}", parameter, blank="not set")
        spread = Field(f"{field.key}_sd", _SD, f"{in_words(name)} SD", blank="memoryless")
        return [field, *([spread] if field.value(values) and name != "r0" else [])]

    fields = []
    for field in fields_of(kind, "disease."):
        if field.name in _INSTEAD and _INSTEAD[field.name][0] in kind.declared:
            instead = with_spread(*_INSTEAD[field.name])
            fields += [*([field] if instead[0].value(values) is None else []), *instead]
        elif field.parameter.default is not None:  # a rate would contradict its probability
            fields.append(field)
    if "fatality" in kind.declared:
        by_group = [_BY_GROUP] if has_groups else []
        fields += by_group if by_group and _BY_GROUP.value(values) else [_FATALITY, *by_group]
    if is_fatal(fields, values):
        fields += with_spread("death_delay", _mean("from the end of illness to death"))
    return fields


def is_fatal(fields: Sequence[Field], values: Mapping[str, Any]) -> bool:
    return any(f.value(values) is not None for f in fields if f.name.startswith("fatality"))


def disease_table(given: Mapping[str, Any], groups: Callable[[], list[str]]) -> dict[str, Any]:
    """The fields' values as a scenario has them. `groups` gives the labels of the matrix's rows."""
    table = dict(given)
    for name in given:
        if name.endswith("_sd") and (period := name.removesuffix("_sd")) in table:
            table[period] = {"mean": table[period], "sd": table.pop(name)}
    if (shares := table.pop(_BY_GROUP.name, None)) is not None:
        if len(labels := groups()) != len(shares):
            raise ValueError(
                f"fatality_by_group has {counted(len(shares), 'share')}, "
                f"and the matrix has {counted(len(labels), 'group')}"
            )
        table["fatality"] = {"by": "group", "values": dict(zip(labels, shares, strict=True))}
    return table

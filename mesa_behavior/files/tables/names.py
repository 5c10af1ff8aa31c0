"""The column names that say what a column holds."""

from __future__ import annotations

import re
import unicodedata

from mesa_behavior.files.tables.table import name_key

_PERSON = "(?:node|vertex|id|person|user|agent|individual|participant|actor|name|tag|label|ind)"
_AFFIX = f"{_PERSON}{{0,2}}"

# Nobody is called "source", so these pairs always make a header.
_CERTAIN_PAIRS = [
    (f"{_AFFIX}(?:{one}){_AFFIX}", f"{_AFFIX}(?:{other}){_AFFIX}")
    for one, other in [
        ("source|src|from|origin", "target|tgt|trg|dst|dest|destination|to"),
        ("caller", "callee|called|receiver|recipient"),
        ("sender", "receiver|recipient"),
        ("ego", "alter"),
        ("infector", "infectee"),
    ]
]
# These may be ids too: node1 and node2 could be the first of a hundred nodes.
_LIKELY_PAIRS = [
    *[(f"{_PERSON}+{one}", f"{_PERSON}+{other}") for one, other in ("12", "ab", "ij", "uv")],
    *[(f"{one}{_AFFIX}", f"{other}{_AFFIX}") for one, other in ("ij", "uv")],
    (f"first{_AFFIX}", f"second{_AFFIX}"),
    (f"(?:participant|respondent|case|person){_AFFIX}", f"(?:contact|partner|friend){_AFFIX}"),
    ("v1", "v2"),
    (f"actor{_AFFIX}", f"(?:recipient|receiver|partner){_AFFIX}"),
]
_TIME = (
    r"t|ts|(?:contact|unix|start)?(?:time|timestamp|datetime|date)(?:s|sec|seconds|ms|utc)?"
    r"|timestep|step|day|hour|minute|seconds|epoch"
)
_MOMENT = "(?:t|time|timestamp|datetime|date|day|step|s|sec)?"
_WEIGHT = r"(?:edge)?weights?"
_NEVER_IDS = (
    r"|id|index|row|no|edgeid|key|unnamed\d+|column\d+|indexlevel\d+|w|n|count|contacts|value"
    r"|duration|distance|strength|frequency|type|rssi|notes?|remarks?|comments?"
)


def id_pair(names: list[str], *, certain: bool = False) -> tuple[int, int] | None:
    """The indices of the two columns whose names say that they hold an edge's ends."""
    keys = [_key(name) if not name[:1].isdigit() else "" for name in names]
    for one, other in _CERTAIN_PAIRS + ([] if certain else _LIKELY_PAIRS):
        first, second = _matching(keys, one), _matching(keys, other)
        if first and second:
            return first[0], second[0]
    return None


def time_columns(names: list[str]) -> list[int]:
    return _matching([_key(name) for name in names], _TIME)


def start_columns(names: list[str]) -> list[int]:
    return _matching(
        [_key(name) for name in names], f"{_MOMENT}(?:start|begin|onset){_MOMENT}|when"
    )


def end_columns(names: list[str]) -> list[int]:
    pattern = f"{_MOMENT}(?:end|stop|finish|terminus|until){_MOMENT}"
    return _matching([_key(name) for name in names], pattern)


def duration_columns(names: list[str]) -> list[int]:
    return _matching(
        [_key(name) for name in names], "(?:contact)?(?:duration|dur)(?:s|sec|seconds)?"
    )


def names_two_kinds(one: str, other: str) -> bool:
    """Whether one column seems to hold people, and the other what they belong to or attend."""
    kinds = "event|group|household|location|place|venue|class|school|room|meeting|project|club"
    return len(_matching([_key(one), _key(other)], f"(?:{kinds})(?:id|no|name)?")) == 1


def could_be_weight(name: str) -> bool:
    pattern = r".*weight.*|w|wt|value|strength|count|n|freq|frequency|(?:n|num)?contacts|intensity"
    return re.fullmatch(pattern, _key(name)) is not None


def weight_columns(names: list[str]) -> list[int]:
    return _matching([_key(name) for name in names], _WEIGHT)


def label_column(names: list[str]) -> int | None:
    """The column of people's labels in a table of attributes. An id goes before a name."""
    keys = [_key(name) for name in names]
    for pattern in (f"{_PERSON}?id|pid", "node|vertex|person|agent|individual|participant|user"):
        if found := _matching(keys, pattern):
            return found[0]
    return 0 if _matching(keys[:1], f"{_PERSON}+") else None


def numbers_the_rows(name: str) -> bool:
    """Whether a column has no name of its own, like the index that R and pandas write."""
    return re.fullmatch(r"|(?:unnamed|column|indexlevel)\d+|index", _key(name)) is not None


def could_hold_ids(name: str) -> bool:
    return not re.fullmatch(f"{_TIME}|{_WEIGHT}|{_NEVER_IDS}", _key(name))


def _key(name: str) -> str:
    """A name's key, without a unit in brackets."""
    return name_key(re.sub(r"(?<=.)[(\[].*", "", unicodedata.normalize("NFKC", name[:100])))


def _matching(keys: list[str], pattern: str) -> list[int]:
    return [index for index, key in enumerate(keys) if key and re.fullmatch(pattern, key)]

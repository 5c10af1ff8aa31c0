"""The package's names and symbols, as a reader wants to see them."""

from __future__ import annotations

import re

RULES = {
    "ForwardLooking": "Forward-looking",
    "PlanningHorizon": "Planning horizon",
    "ContactPlanning": "Misperception",
    "LogitLearning": "Collective",
    "ProspectImitation": "Prospect theory",
}
"""Each published rule by the title of its page."""

# Where a name in the code would mean little to a student.
_WORDS = {
    "n": "People",
    "overdispersion": "Extra noise in the counts",
    "r0": "R0",
    "iso-weeks": "ISO weeks",
    "mmwr-weeks": "MMWR weeks",
    "mixed": "Well mixed",
    "annealed": "Scale-free, new each step",
    "scale_free": "Scale-free",
    "lognormal": "Log-normal",
    "global": "Everyone's",
    "local": "Their neighbors'",
}
_SCRIPTS = re.compile(r"(?<=\b\w)_([A-Za-z]+|\d+)|\^\(([^()]+)\)")


def in_words(name: object) -> str:
    text = str(name).replace("_", " ")
    return _WORDS.get(str(name), text[:1].upper() + text[1:])


def parameter_title(dotted: str) -> str:
    """The name within its part. An entry of a list is counted from 1."""
    *outer, name = dotted.split(".")
    return f"{in_words(outer[-1])}, entry {int(name) + 1}" if name.isdecimal() else in_words(name)


def rule_title(name: str) -> str:
    return "Nobody reacts" if name == "none" else RULES.get(name, name)


def typeset(text: str) -> list[list[str]]:
    """Runs of text with their HTML tags, so that u_S gets a subscript and i^(1/κ) a power."""
    pieces = _SCRIPTS.split(text)
    return [[("span", "sub", "sup")[k % 3], piece] for k, piece in enumerate(pieces) if piece]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    """With a full stop, and with a capital unless it starts with a name such as a file's."""
    text = text.strip()
    if re.match(r"[a-z]+ ", text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else f"{text}."

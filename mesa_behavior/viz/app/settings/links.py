"""A page's settings as the query of its address, and back.

A link sets only what the page's controls can set, through the same checks. So it stays within
the page's limits, and can name no file.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import TypeVar
from urllib.parse import parse_qsl, urlencode

from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.viz.app.settings.fields import Field, as_typed
from mesa_behavior.viz.app.settings.forms import Form

_Form = TypeVar("_Form", bound=Form)

_LONGEST = 8000  # characters
# Solara's own keys, and those that mail and chat programs add to a link.
_NOT_OURS = ("kernelid", "modelid", "solara-", "utm_", "fbclid", "gclid", "mc_cid", "mc_eid")


def _next_field(form: Form, keys: Container[str]) -> Field | None:
    """Choices come first, since they decide which other fields there are."""
    fields = [field for key, field in form.fields().items() if key in keys]
    return min(fields, key=lambda f: f.parameter.kind not in ("choice", "flag"), default=None)


def link_to(form: Form, make_form: Callable[[], Form]) -> str:
    """The query that turns a new form into this one. It always holds the seed."""
    wanted = {key: field.value(form.values) for key, field in form.fields().items()}
    fresh, texts = make_form(), dict[str, str]()
    while True:
        present = {key: field.value(fresh.values) for key, field in fresh.fields().items()}
        differing = {key for key in wanted if present.get(key) != wanted[key]} | {"seed"}
        if (field := _next_field(fresh, differing - texts.keys())) is None:
            return urlencode(texts, safe=",")
        texts[field.key] = as_typed(wanted[field.key], exact=True)
        fresh.put(field.key, wanted[field.key])


def form_at(query: str, make_form: Callable[[], _Form]) -> _Form:
    """The form that a query describes, or a ValueError that names its first fault."""
    form, texts = make_form(), _texts(query)
    waiting = set(texts)
    while (field := _next_field(form, waiting)) is not None:
        waiting.remove(field.key)
        form.set(field.key, texts[field.key])
    fields, at_first = form.fields(), make_form().fields()
    for key in texts:
        if key in fields:
            continue
        if key in at_first or key not in waiting:
            raise ValueError(f"{key} has no effect with the other settings")
        raise ValueError(unknown("setting", key[:60], fields))
    return form


def _texts(query: str) -> dict[str, str]:
    if len(query) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST:,} characters")
    texts: dict[str, str] = {}
    for key, text in parse_qsl(query, keep_blank_values=True):
        if key in texts:
            raise ValueError(f"it gives {brief(key)} twice")
        if not key.startswith(_NOT_OURS):
            texts[key] = text
    return texts

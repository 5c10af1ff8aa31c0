"""A paper's outbreak with another decision rule in place of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel


def is_paper(build: Any) -> bool:
    """Whether this is a model's class whose declared parameters are all there is to it."""
    kind: Any = build if isinstance(build, type) else object
    return issubclass(kind, PaperModel) and hasattr(kind.__init__, "takes_declared")


def configured(kind: Any, keywords: Mapping[str, Any]) -> Any:
    """A paper's model with its parameters checked, and nothing built."""
    model = kind.__new__(kind)
    model.configure_parameters(
        (), {k: v for k, v in keywords.items() if k not in kind.other_keywords}
    )
    return model


class WithBehavior:
    """Builds the paper's disease, contacts and awareness around any behavior."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind

    def __call__(self, *, behavior: Any, rng: int, **keywords: Any) -> EpidemicModel:
        paper = configured(self.kind, keywords)
        paper.seed = rng
        others = {k: v for k, v in keywords.items() if k in paper.other_keywords and v is not None}
        return EpidemicModel(**paper.parts() | others | {"behavior": behavior}, rng=rng)


def refuse_replaced(build: Any, names: Iterable[str]) -> None:
    """Refuse the parameters of a paper's own behavior, which would have no effect without it."""
    if is_paper(build):
        for name in names:
            declared = build.declared.get(name)
            # Apart from this one of the awareness, only a behavior's parameters are per agent.
            if declared and declared.per_agent and declared.origin != Awareness.distortion.origin:
                raise ValueError(
                    f"{name} belongs to the model's own behavior, which the comparison replaces; "
                    "give it to one of the behaviors compared"
                )

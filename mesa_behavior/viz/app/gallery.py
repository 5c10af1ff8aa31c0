"""What each page of the app shows, and how it starts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import mesa_behavior as mb
from mesa_behavior.viz.app.settings.forms import ComposerForm, Form, PaperForm, unused_activation


class Exhibit(NamedTuple):
    title: str
    description: str
    form: Callable[[], Form]
    pace: int  # steps in a frame


def _unused_forward_looking(values: Mapping[str, Any]) -> list[str]:
    if values["network"] in ("random", "mixed"):
        return ["min_degree", "max_degree", "degree_exponent"]
    return ["mean_degree"]


def _unused_misperception(values: Mapping[str, Any]) -> list[str]:
    return [] if values["adaptive"] else ["utility_shape", "discount", "horizon"]


def _unused_collective(values: Mapping[str, Any]) -> list[str]:
    latency = [] if values["disease"] == "SEIR" else ["latency_probability"]
    return [*latency, *unused_activation(values["activation"])]


def _unused_prospect(values: Mapping[str, Any]) -> list[str]:
    return ["information_degree"] if values["influence"] == "mixed" else []


EXHIBITS = {
    "forward-looking": Exhibit(
        "Forward-looking",
        "People cut their social activity as far as the risk of infection is worth to them, so a "
        "higher infection cost flattens the curve. On a fixed network they watch their own "
        "neighbors, while the dashed mean field shows people who know only the overall prevalence.",
        partial(
            PaperForm,
            mb.ForwardLookingModel,
            {"n": 500, "initial_infected": 0.02},
            ("infection_cost", "discount", "awareness_delay"),
            _unused_forward_looking,
        ),
        1,
    ),
    "spir": Exhibit(
        "Planning horizon",
        "People take up protection when it pays over their planning horizon, which happens once "
        "prevalence passes a switching point. Shorten the horizon and they wait longer; let them "
        "decide more often and the epidemic breaks into waves.",
        partial(
            PaperForm,
            mb.SPIRModel,
            {"n": 10_000, "initial_infected": 0.005},
            ("horizon", "decision_rate", "distortion", "protection", "payoffs"),
        ),
        10,
    ),
    "misperception": Exhibit(
        "Misperception",
        "People plan their daily contacts by the cases they can see, and miss those without "
        "symptoms. The more cases are asymptomatic, the safer everyone feels and the less they "
        "cut their contacts.",
        partial(
            PaperForm,
            mb.MisperceptionModel,
            {"n": 10_000, "initial_infected": 0.002},
            ("asymptomatic_fraction", "asymptomatic_infectiousness", "adaptive", "horizon"),
            _unused_misperception,
        ),
        2,
    ),
    "collective": Exhibit(
        "Collective",
        "People weigh fear, cost, fatigue and policy, and lean towards what their neighbors do. "
        "Conformity makes protection come late and all at once, so the epidemic can return in "
        "waves, even where the dashed mean field, in which everyone influences everyone, has one.",
        partial(
            PaperForm,
            mb.CollectiveModel,
            {"n": 10_000},
            tuple(mb.LogitLearning.declared),
            _unused_collective,
            "sis_proportional",
        ),
        3,
    ),
    "prospect": Exhibit(
        "Prospect theory",
        "People copy the neighbors whose action seems to pay, and overweight small risks as in "
        "prospect theory. Here that makes them more cautious than expected utility would, and a "
        "small change of payoffs or perception can steer where the epidemic settles.",
        partial(
            PaperForm,
            mb.ProspectModel,
            {"n": 2000},
            tuple(mb.ProspectImitation.declared),
            _unused_prospect,
        ),
        3,
    ),
    "composer": Exhibit(
        "Composer",
        "Put any behavior together with any disease, contacts, awareness and policy, or upload "
        "your own network. Keep a run, change one part and play again, to see whether a "
        "conclusion survives another decision rule.",
        ComposerForm,
        1,
    ),
}

"""What each page of the app shows, and how it starts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import mesa_behavior as mb
from mesa_behavior.viz.app.settings.composer import ComposerForm
from mesa_behavior.viz.app.settings.forms import ModelForm, PaperForm
from mesa_behavior.viz.app.settings.words import RULES


class Exhibit(NamedTuple):
    title: str
    description: str  # two sentences: what its people decide, and what to try
    paper: str
    form: Callable[[], ModelForm]
    pace: int  # steps in a frame


EXHIBITS = {
    "forward-looking": Exhibit(
        RULES["ForwardLooking"],
        "People cut their social activity as far as the risk of infection is worth to them. "
        "Raise the infection cost, and see how people who watch their own neighbors beat the "
        "dashed mean field, where they know only the overall prevalence.",
        "Nemati Fard, Starnini and Tizzoni, “Modeling adaptive forward-looking behavior in "
        "epidemics on networks”",
        partial(
            PaperForm,
            mb.ForwardLookingModel,
            {"n": 500, "initial_infected": 0.02},
            ("infection_cost", "discount", "awareness_delay"),
            {
                "random": "Random network",
                "scale_free": "Scale-free network, with hubs",
                "scale_free_published": "Scale-free, as in the paper's figures",
                "annealed": "Hubs, and new contacts each step",
                "mixed": "Anyone can meet anyone",
            },
        ),
        1,
    ),
    "spir": Exhibit(
        RULES["PlanningHorizon"],
        "People take up protection when it pays over the time that they plan ahead. Shorten the "
        "horizon and they wait longer; raise the decision rate and the epidemic breaks into waves.",
        "Nardin et al., “Planning horizon affects prophylactic decision-making and epidemic "
        "dynamics” (2016)",
        partial(
            PaperForm,
            mb.SPIRModel,
            {"n": 10_000, "initial_infected": 0.005},
            ("horizon", "decision_rate", "distortion", "protection", "payoffs"),
            {"disease1": "A long, severe illness", "disease2": "A short, mild illness"},
        ),
        10,
    ),
    "misperception": Exhibit(
        RULES["ContactPlanning"],
        "People plan their daily contacts by the cases they can see, and miss those without "
        "symptoms. Raise the asymptomatic fraction, and everyone feels safer and cuts fewer "
        "contacts.",
        "Espinoza et al., “Adaptive human behavior in epidemics: the impact of risk misperception "
        "on the spread of epidemics”",
        partial(
            PaperForm,
            mb.MisperceptionModel,
            {"n": 10_000, "initial_infected": 0.002},
            ("asymptomatic_fraction", "asymptomatic_infectiousness", "adaptive", "horizon"),
            {
                "baseline": "Half of cases have no symptoms",
                "constant_contacts": "Nobody adapts",
                "few_asymptomatic": "30% of cases have no symptoms",
                "many_asymptomatic": "60% of cases have no symptoms",
            },
        ),
        2,
    ),
    "collective": Exhibit(
        RULES["LogitLearning"],
        "People choose whether to protect themselves by fear, cost, fatigue and policy, and lean "
        "towards what their neighbors do. Conformity makes protection come late and all at once, "
        "so set social influence to 0 and watch the waves go.",
        "Ye, Zino, Rizzo and Cao, “Game-theoretic modeling of collective decision-making during "
        "epidemics” (2021)",
        partial(
            PaperForm,
            mb.CollectiveModel,
            {"n": 10_000},
            tuple(mb.LogitLearning.declared),
            {
                "sis_proportional": "Fear in step with cases",
                "sis_cautious": "Early fear",
                "sis_slow": "Late fear",
                "sis_proportional_no_influence": "Fear in step, no conformity",
                "sis_cautious_no_influence": "Early fear, no conformity",
                "sis_slow_no_influence": "Late fear, no conformity",
                "sir_historical": "Influenza: four weeks of lockdown",
                "sir_mild": "Influenza: mild, lasting measures",
                "sir_long_phase_out": "Influenza: lockdown lifted slowly",
                "sir_short_phase_out": "Influenza: strict, lifted quickly",
                "seir_covid": "COVID-19: lockdown until no cases",
            },
        ),
        3,
    ),
    "prospect": Exhibit(
        RULES["ProspectImitation"],
        "People copy the neighbors whose action seems to pay, and overweight small risks. Set "
        "probability weighting to 1 to take that bias away, or set targets below and apply the "
        "changes that steer the epidemic there.",
        "Dong and Zhao, “Prospect theory based individual irrationality modelling and behavior "
        "inducement in pandemic control” (2024)",
        partial(
            PaperForm,
            mb.ProspectModel,
            {"n": 2000},
            tuple(mb.ProspectImitation.declared),
            {
                "low_noise": "Careful copying, close to the theory",
                "prospect_theory": "The paper's own: noisy copying",
                "expected_utility": "No bias in weighing risks",
                "inducement": "The paper's case for steering",
                "mixed": "Anyone can meet and copy anyone",
                "three_actions": "Three actions to choose from",
            },
        ),
        3,
    ),
    "composer": Exhibit(
        "Composer",
        "People here decide by any of the papers' rules, in any disease, contacts, awareness and "
        "policy, or on a file of your own. Keep a run, change one part and play again, to see "
        "whether a conclusion survives another rule.",
        "",
        ComposerForm,
        1,
    ),
}

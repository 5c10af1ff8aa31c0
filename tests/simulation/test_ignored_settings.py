"""A changed value changes the result, or a warning or an error names it.

The parts are dealt into seeded combinations, and every declared parameter of each is changed.
"""

import pickle
import warnings
from itertools import cycle

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.part import Part

N, STEPS, MIDWAY = 400, 24, 2
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Other values for each name. Some rules are step functions, so a second value may be needed.
OTHER = {
    **dict.fromkeys(["infection_probability", "transmission_rate"], (0.11,)),
    **dict.fromkeys(["recovery_probability", "latency_probability", "recovery_rate"], (0.35,)),
    **dict.fromkeys(["latency_rate", "waning_probability", "waning_rate"], (0.35,)),
    **dict.fromkeys(["latent_period", "infectious_period", "immune_period"], (7,)),
    **dict.fromkeys(["exposed_infectiousness", "asymptomatic_infectiousness"], (0.9,)),
    **dict.fromkeys(["asymptomatic_fraction", "noncompliant_fraction", "fatality"], (0.3,)),
    **{"compliant_infectiousness": (0.9,), "r0": (1.5,), "death_delay": (9,)},
    **{"mean": (1.7,), "sd": (0.3,), "shape": (2,), "family": ("lognormal",)},
    **{"n": (N + 20,), "contact_rate": (3,), "mixing": ("proportional",), "mean_degree": (5,)},
    **{"degree": (6,), "rewiring_probability": (0.6,), "degree_exponent": (3,)},
    **{"min_degree": (3,), "max_degree": (12,), "degree_law": ("rounded",)},
    **{"degrees": ([5] * N,), "excess_degree": (True,), "links_per_activation": (4,)},
    **{"activation": ("weibull",), "activation_exponent": (1.2,), "min_activation": (0.3,)},
    **{"step_length": (2,), "cycle": (False,), "origin": (-3,), "period": (9,)},
    **{"scope": ("local",), "delay": (4,), "reporting": (0.2, 0), "distortion": (4, 0.2)},
    **{"symptomatic_only": (True,), "signal": ("R", "I")},
    **{"level": (1.5, 0), "trigger": (0.99,), "duration": (1, 30), "fade": (20,)},
    **{"until_clear": (9,), "rearm": (False,), "levels": ({1: 2},), "scale": (0, 50)},
    **{"amplitude": (0.9,), "peak": (7,), "rate": (6,), "doses": (30,), "efficacy": (0.4,)},
    **{"priority": (np.arange(N),), "demand": ("protected",)},
    **{"infection_cost": (50,), "discount": (0.5,), "protection": (0.3,), "horizon": (2, 1)},
    **{"decision_rate": (0.1,), "death_payoff": (-1e4, 1e4), "max_contacts": (10,)},
    **{"payoffs": ((1, -9, 0.1, 0.95), (0, -4))},
    **{"utility_shape": (0.5,), "terminal_value": (30,), "symptomatic_contacts": (0.3,)},
    **{"adaptive": (False,), "rationality": (1,), "cost": (1.5,), "fatigue": (0.9,)},
    **{"risk_scale": (30, 0), "risk_exponent": (0.1,), "social_influence": (0,)},
    **{"susceptibilities": ((1, 0.5),), "infection_payoff": (-2,), "loss_aversion": (3,)},
    **{"probability_weighting": (0.1,), "value_curvature": (0.1,), "revision_fraction": (0.3,)},
    **{"selection_strength": (0.2,), "payoff_scale": (1,), "exploration": (0.3,)},
    **{"initial_shares": ((0.9, 0.1),), "exact": (True,)},
}
KEYWORDS = {
    "initial_infected": 0.2,
    "initial_states": {"I": 0.1},
    "immunity": 0.5,
    "transmission_factor": {2: 0.4},
    "influence": mb.RegularNetwork(N, degree=4),
}


def diseases():
    stay = mb.Duration(4, sd=1)
    return [
        mb.SIR(infection_probability=0.06, recovery_probability=0.15),
        mb.SEIR(r0=2.5, latent_period=2, infectious_period=stay, fatality=0.2, death_delay=3),
        mb.SIS(transmission_rate=0.06, recovery_rate=0.15),
        mb.SEAIR(infection_probability=0.09, latent_period=2, fatality=0.1),
        mb.SIRS(infection_probability=0.06, infectious_period=5, immune_period=stay),
    ]


def contacts(clock):
    matrix = mb.ContactMatrix([[6, 3], [3, 5]], {"young": N // 2, "old": N // 2})
    layers = {"groups": matrix, "home": mb.RegularNetwork(N, degree=4), "town": mb.WellMixed(N)}
    both = [
        mb.WellMixed(N, contact_rate=8),
        mb.Layers(layers, {"groups": mb.Seasonal(0.3, period=10), "home": {5: 0.5}}),
        mb.RandomNetwork(N),
        matrix,
        mb.ScaleFreeNetwork(N),
        mb.SmallWorldNetwork(N, degree=10),
    ]
    if clock == "continuous":
        return both
    rows = np.random.default_rng(1).integers(N, size=(3, 6000))
    table = pd.DataFrame({"source": rows[0], "target": rows[1], "time": rows[2] % 4})
    with warnings.catch_warnings(action="ignore"):
        recording = mb.RecordedContacts(table, step_length=1, cycle=True)
    changing = mb.ActivityDriven(N, links_per_activation=12), mb.AnnealedNetwork([4, 12] * (N // 2))
    return [*both, *changing, recording]


def behaviors():
    planner = mb.PlanningHorizon(decision_rate=1, horizon=12, payoffs=(1, 0.85, 0.1, 0.95))
    rules = [
        mb.ForwardLooking(),
        planner,
        mb.ContactPlanning(),
        mb.LogitLearning(rationality=2, efficacy=0.7),
        mb.ProspectImitation(exploration=0.05),
    ]
    return [*rules, mb.Mixture(dict.fromkeys(rules, 0.18) | {None: 0.1}), None]


def combinations(clock, count):
    policies = [None, mb.Schedule({2: 0.05, 8: 0.02}), mb.Lockdown(level=0.3, duration=4)]
    processes = [[], [mb.Importation(1), mb.Vaccination(8, 0.8)]]
    options = {
        "disease": diseases(),
        "contacts": contacts(clock),
        "behavior": behaviors(),
        "policy": policies,
        "processes": processes,
    }
    rng = np.random.default_rng(len(clock))
    dealt = {k: cycle([v[i] for i in rng.permutation(len(v))]) for k, v in options.items()}
    fixed = {
        "awareness": mb.Awareness(),
        "initial_infected": 0.05,
        "clock": clock,
    }
    return [{name: next(deck) for name, deck in dealt.items()} | fixed for _ in range(count)]


def named(keywords):
    kinds = (type(keywords[role]).__name__ for role in ("disease", "contacts", "behavior"))
    return "-".join([keywords["clock"], *kinds])


COMBINATIONS = [*combinations("discrete", 9), *combinations("continuous", 7)]
each_combination = pytest.mark.parametrize("keywords", COMBINATIONS, ids=named)


def dotted_names(value, path):
    """Every declared parameter within a value, those of its inner parts too."""
    if isinstance(value, mb.Mixture):
        inner = {f"rules.{position}": rule for position, rule in enumerate(value.behaviors)}
    elif isinstance(value, mb.Layers):
        yield from (f"{path}.weights.{name}" for name in value.layers)
        inner = {"layers": value.layers, "weights": dict(value.weights)}
    elif isinstance(value, Part):
        yield from (f"{path}.{name}" for name in value.declared)
        inner = {name: value.given_parameters.get(name) for name in value.declared}
    else:
        inner = dict(enumerate(value)) if isinstance(value, list) else value
    for name, one in inner.items() if isinstance(inner, dict) else ():
        yield from dotted_names(one, f"{path}.{name}".lstrip("."))


def other_values(name):
    return (0.1,) if name.split(".")[-2:][0] == "weights" else OTHER[name.rpartition(".")[2]]


def everyone(model):
    people = model.people
    columns = people.state, people.infected_at, *people.population.factors[:2]
    return b"".join(column.tobytes() for column in columns)


def outcome(keywords, midway=None, unlike=None):
    """Everyone's health and behavior at each time, and what was said on the way.

    It stops at the first time that differs from `unlike`.
    """
    history = []
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            model = mb.EpidemicModel(**keywords(), rng=5)
            for time in range(STEPS):
                if midway and time == MIDWAY:
                    midway(model)
                model.step()
                history.append(everyone(model))
                if unlike and history[-1] != unlike[time]:
                    break
        except (TypeError, ValueError, AttributeError) as error:
            return None, {str(error)}
    return history, {str(warning.message) for warning in said}


def counts(name, before, afters):
    """Whether one of these changes altered the result, or else was answered by name."""
    words = name.split(".")[0], name.split(".")[-1]
    for result, said in afters:
        if result is not None and result != before[0]:
            return True
        about_it = [text for text in said - before[1] if words[1] in text or words[0] in text]
        if about_it or any(text.startswith(words[0] + " has no effect") for text in said):
            return True
    return False


@each_combination
def test_every_parameter_counts_or_says_why_not(keywords):
    before = outcome(lambda: keywords)
    assert before[0] is not None, before
    changes = {name: other_values(name) for name in dotted_names(keywords, "")}
    changes |= {name: (value,) for name, value in KEYWORDS.items()}
    silent = []
    for name, values in changes.items():
        afters = (
            outcome(lambda v=v, k=name: with_dotted(keywords, {k: v}), None, before[0])
            for v in values
        )
        if not counts(name, before, afters):
            silent.append(name)
    assert silent == []


def assign(model, name, value):
    *path, last = name.split(".")
    target = model
    for key in path:
        if key.isdecimal():
            target = target[int(key)]
        elif isinstance(target, dict) or key in getattr(target, "data", ()):
            target = target[key]
        else:
            target = getattr(target, "behaviors" if key == "rules" else key)
    if path[-1:] == ["weights"]:
        target[last] = value
    else:
        setattr(target, last, value)


@each_combination
def test_every_change_during_a_run_counts_or_says_why_not(keywords):
    before = outcome(lambda: keywords)
    changes = {name: other_values(name) for name in dotted_names(keywords, "")}
    changes |= {name: (value,) for name, value in KEYWORDS.items()} | {"policy": (3,)}
    silent = []
    for name, values in changes.items():
        afters = (
            outcome(lambda: keywords, lambda model, v=v, k=name: assign(model, k, v), before[0])
            for v in values
        )
        if not counts(name, before, afters):
            silent.append(name)
    assert silent == []


@each_combination
def test_used_parts_give_what_fresh_ones_do_and_stay_as_they_were(keywords):
    given = pickle.dumps(keywords)
    first = mb.EpidemicModel(**keywords, rng=5)
    curves = first.run(12)
    roles = "disease", "contacts", "behavior", "awareness", "policy", "processes"
    used = keywords | {role: getattr(first, role) for role in roles}
    twin = pickle.loads(pickle.dumps(first))
    pd.testing.assert_frame_equal(mb.EpidemicModel(**used, rng=5).run(12), curves)
    pd.testing.assert_frame_equal(first.run(6), twin.run(6))
    assert pickle.dumps(keywords) == given


@each_combination
def test_a_sweep_over_used_parts_gives_what_fresh_models_do(keywords):
    first = mb.EpidemicModel(**keywords, rng=5)
    first.run(6)
    twin = pickle.loads(pickle.dumps(first))
    used = {role: getattr(first, role) for role in ("disease", "contacts", "behavior", "policy")}
    names, swept = list(dotted_names(keywords, "")), 0
    for name in np.random.default_rng(3).permutation(names).tolist():
        value = other_values(name)[0]
        if swept == 2:
            break
        if outcome(lambda k=name, v=value: with_dotted(keywords, {k: v}), None, [b""])[0] is None:
            continue
        swept += 1
        axes = {key: [one] for key, one in (keywords | used | {name: value}).items()}
        runs = mb.sweep(mb.EpidemicModel, axes, replicates=1, steps=12, rng=2, workers=1)
        fresh = mb.EpidemicModel(**with_dotted(keywords, {name: value}), rng=runs["seed"][0])
        fresh.run(12)
        assert runs.iloc[0][list(fresh.summary())].to_dict() == fresh.summary(), name
    assert swept == 2
    pd.testing.assert_frame_equal(first.run(6), twin.run(6))


def test_the_combinations_hold_every_public_part_that_declares_a_parameter():
    def kinds(value):
        yield type(value)
        inner = value.given_parameters if isinstance(value, Part) else value
        inner = list(inner.values()) if isinstance(inner, dict) else inner
        for one in inner if isinstance(inner, list | tuple) else ():
            yield from kinds(one)

    public = [getattr(mb, name) for name in mb.__all__]
    parts = {one for one in public if isinstance(one, type) and issubclass(one, Part)}
    parts = {one for one in parts if one.declared and not issubclass(one, mb.PaperModel)}
    assert parts - set(kinds(COMBINATIONS)) == set()

"""The eight models that compete, and their priors, which are the same in every place."""

from places import Place
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.extending import MeanFieldForm, kernel


class Mobility(mb.Behavior):
    """Activity is what was observed. That series comes in as the policy."""

    def decide(self, seen):
        self.activity = seen.policy

    def mean_field_form(self):
        return MeanFieldForm(as_observed)


class DeathFeedback(mb.Behavior):
    """Transmission, which goes with the square of activity, is divided by 1 + deaths / alarm."""

    alarm = mb.Parameter(1e-6, "Daily deaths per person that halve transmission", above=0)

    def decide(self, seen):
        self.activity = (1 + seen.signal / self.alarm) ** -0.5

    def mean_field_form(self):
        return MeanFieldForm(as_alarmed, [self.alarm])


# `decide` alone would do. These say the same in compiled code, which makes the fits quicker.


@kernel
def as_observed(classes):
    classes.columns[:, 0] = classes.policy


@kernel
def as_alarmed(classes):
    classes.columns[:, 0] = (1 + classes.signal / classes.table[0, 0]) ** -0.5


BASELINES = ["no behavior", "mobility", "death feedback"]
RULES = {
    "forward-looking": mb.ForwardLooking(),
    "planning horizon": mb.PlanningHorizon(),
    "contact planning": mb.ContactPlanning(),
    "logit learning": mb.LogitLearning(),
    "prospect imitation": mb.ProspectImitation(initial_shares=(0.99, 0.01)),
}
PROTECTING = ["planning horizon", "logit learning", "prospect imitation"]


def between(low, high):
    return stats.uniform(low, high - low)


PRIORS = {
    "disease.r0": between(1.1, 6),
    "initial_infected": stats.loguniform(1e-7, 1e-2),
    "disease.death_delay.mean": between(7, 30),
    "reporting": between(0.2, 1.5),
    "awareness.delay": stats.randint(0, 29),
    "policy.scale": stats.loguniform(1e-5, 0.1),  # wide, since each rule has its own units
    "death feedback": {"behavior.alarm": stats.loguniform(1e-8, 1e-3)},
    **{name: {"behavior": "declared"} for name in RULES},
}
WIDER_PRIORS = {
    "disease.r0": between(1, 10),
    "initial_infected": stats.loguniform(1e-9, 5e-2),
    "disease.death_delay.mean": between(4, 45),
    "reporting": between(0.05, 3),
    "awareness.delay": stats.randint(0, 57),
    "policy.scale": stats.loguniform(1e-7, 1),
    "death feedback": {"behavior.alarm": stats.loguniform(1e-10, 1e-1)},
    "forward-looking": {"behavior.infection_cost": stats.loguniform(0.01, 3e6)},
    "planning horizon": {
        "behavior.protection": between(0, 1),
        "behavior.decision_rate": stats.loguniform(5e-4, 10),
        "behavior.payoffs.2": stats.weibull_max(0.25, loc=0.9, scale=100),
    },
    "contact planning": {"behavior.utility_shape": stats.loguniform(1e-7, 1)},
    "logit learning": {
        "behavior.rationality": stats.loguniform(0.2, 100),
        "behavior.risk_scale": stats.loguniform(0.01, 3e6),
        "behavior.efficacy": between(0, 1),
    },
    "prospect imitation": {
        "behavior.infection_payoff": stats.weibull_max(0.35, loc=-1, scale=300),
        "behavior.payoff_scale": stats.loguniform(0.05, 500),
        "behavior.exploration": stats.loguniform(1e-6, 0.5),
    },
}


def candidate(place: Place, name: str, variant: str) -> dict:
    """The keywords of `mb.fit` for one model, in one variant of the study."""
    known = WIDER_PRIORS if variant == "wider priors" else PRIORS
    fitted, own = ["disease.r0", "initial_infected", "disease.death_delay.mean"], {}
    if name == "mobility":
        # A mean over the past week, so that a forecast does not hold one Sunday's value.
        weekly = place.activity.rolling(7, min_periods=1).mean()
        own = {
            "behavior": Mobility(),
            "policy": {place.start: 1.0} | weekly[place.start :].to_dict(),
        }
    elif name == "death feedback":
        own = {"behavior": DeathFeedback(), "awareness": mb.Awareness(signal="D")}
    elif name in RULES:
        own = {
            "behavior": RULES[name],
            "awareness": mb.Awareness(signal="D" if variant == "watching deaths" else None),
            "policy": mb.Schedule(place.stringency, scale=0.01),
        }
        fitted += ["awareness.delay", "policy.scale"]
    data = [mb.Counts(place.deaths, entering="D", every=7, reporting=known["reporting"])]
    if variant == "with mobility":
        reading = {"of": "activity"}
        if name in PROTECTING:  # they keep their activity, so mobility falls with protection
            reading = {"of": "protected", "offset": 1, "scale": between(-1, 0)}
        data.append(mb.Levels(place.activity_in_window, every=7, **reading))
    priors = {key: known[key] for key in fitted} | known.get(name, {})
    return {"parameters": place.city | own, "priors": priors, "data": data}

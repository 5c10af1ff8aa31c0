"""A page for a rule of your own: `solara run visualization/own_behavior.py --no-check-version`."""

import mesa_behavior as mb
from mesa_behavior.viz import ModelPage


class Avoidance(mb.Behavior):
    """People stay at home more, the more cases they believe there are."""

    strength = mb.Parameter(10, "How strongly prevalence deters", low=0, slider=(0, 50, 1))

    def decide(self, seen: mb.Observation) -> None:
        self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)


page = ModelPage(Avoidance)

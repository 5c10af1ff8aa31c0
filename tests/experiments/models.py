"""Models for the tests, in a module that workers can import."""

import os
import signal
import time
from pathlib import Path

import mesa_behavior as mb


class Avoidance(mb.Behavior):
    strength = mb.Parameter(20, "How strongly prevalence deters", low=0)

    def decide(self, seen):
        self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)


def outbreak(**changes):
    return {"disease": mb.SIR(), "contacts": mb.WellMixed(200, contact_rate=6)} | changes


def cautious(strength, rng):
    return mb.EpidemicModel(**outbreak(behavior=Avoidance(strength=strength)), rng=rng)


class Informant(mb.EpidemicModel):
    def summary(self, curves=None):
        threads = int(os.environ.get("MESA_BEHAVIOR_THREADS", 0))
        return super().summary(curves) | {"threads": threads, "process": os.getpid()}


class Doomed(mb.EpidemicModel):
    """Kills the process that runs it: always, or the first time that `token` can be taken."""

    token = None

    def run(self, steps=None):
        try:
            if self.token is not None:
                self.token.unlink()
        except FileNotFoundError:
            return super().run(steps)
        os.kill(os.getpid(), signal.SIGKILL)
        return time.sleep(60)


def deadly(strength, rng, token=None, seed_of_death=None):
    if strength != 5 or rng != seed_of_death:
        return cautious(strength, rng)
    model = Doomed(**outbreak(behavior=Avoidance(strength=strength)), rng=rng)
    model.token = token and Path(token)
    return model

"""SIR with a protected state, well mixed, on the continuous clock."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mesa_behavior import SIR, Awareness, EpidemicAgent, PaperModel, Parameter, WellMixed
from mesa_behavior.extending import INITIAL_INFECTED, POPULATION_SIZE, Array, checked, incidence_of
from mesa_behavior.papers.spir import ode, planning, theory
from mesa_behavior.papers.spir.behavior import PlanningHorizon

_STATES = "S", "P", "I", "R"


class SPIRAgent(EpidemicAgent):
    """A person with a `horizon` and `payoffs`, whose `state` is "S", "P", "I" or "R"."""


class SPIRModel(PaperModel):
    """People take up protection, or drop it, by what pays over their planning horizon.

    Infections, recoveries and decisions are all exact events, and a decision sees the prevalence
    at its own instant. `mean_field()` is the paper's Eq. 1.

    References
    ----------
    L. G. Nardin et al., "Planning horizon affects prophylactic decision-making and epidemic
    dynamics", PeerJ 4:e2678 (2016).

    Examples
    --------
    >>> [round(point, 4) for point in SPIRModel(horizon=30).switching_points()]
    [0.1596]
    """

    n = POPULATION_SIZE.but(default=100_000, positional=False)
    transmission_rate = Parameter(
        2 / 65,
        "Infections per unit time by a case among the unprotected",
        symbol="β",
        low=0,
        high=100,
        slider=(0, 0.5, 0.001),
    )
    recovery_rate = Parameter(
        1 / 65, "Rate of recovery", symbol="γ", low=0, high=100, slider=(0, 0.25, 0.001)
    )
    protection = PlanningHorizon.protection
    decision_rate = PlanningHorizon.decision_rate
    horizon = PlanningHorizon.horizon
    distortion = Awareness.distortion
    payoffs = PlanningHorizon.payoffs
    initial_infected = INITIAL_INFECTED.but(default=0.001)

    behavior: Any
    agent_class = SPIRAgent
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "disease1": {},
        "disease2": {
            "transmission_rate": 0.25,
            "recovery_rate": 0.125,
            "protection": 0.99,
            "payoffs": (1, 0.95, 0.6, 1),
            "horizon": 30,
        },
    }

    def parts(self) -> dict[str, Any]:
        return {
            "disease": self.build_part(SIR),
            "contacts": WellMixed(self.n),
            "behavior": self.build_part(PlanningHorizon),
            "awareness": Awareness(distortion=self.distortion),
            "initial_infected": self.initial_infected,
            "clock": "continuous",
        }

    # Theory

    def _plan(self, **others: Any) -> Array:
        self.refuse_policy()
        names = (name for name in ("horizon", "protection", "payoffs") if name not in others)
        recovery, waning = planning.illness_as_planned(self.disease)
        values = self.shared_values(*names) | others
        return planning.plans(**values, recovery=recovery, waning=waning)

    def _switches(self, plan: Array) -> tuple[Array, bool]:
        distortion = self.shared_values("distortion")["distortion"]
        return theory.switching_points(plan, self.disease.per_contact, distortion)

    def switching_points(self) -> list[float]:
        """Every prevalence at which the better choice changes, sorted: none, one or two.

        People protect themselves above the first and up to the second. It is the other way round
        if protection pays more than its absence even when nobody is ill (u_P > u_S).
        """
        return self._switches(self._plan()[0])[0].tolist()

    def switching_map(self, protection: Iterable[float], horizon: Iterable[int]) -> pd.DataFrame:
        """The `first` and `second` switching points over a grid, or NaN (Figs. 2, 4 and 7)."""
        axes = {
            "protection": checked("protection", list(protection), low=0, high=1),
            "horizon": checked("horizon", list(horizon), low=1, integer=True).astype(int),
        }
        grid = pd.MultiIndex.from_product(axes.values(), names=list(axes))
        points = np.full((len(grid), 2), np.nan)
        plans = self._plan(**{name: grid.get_level_values(name) for name in axes})
        for row, plan in zip(points, plans, strict=False):
            found = self._switches(plan)[0][:2]
            row[: len(found)] = found
        return pd.DataFrame(points, grid, ["first", "second"])

    def utilities(self, prevalence: ArrayLike) -> pd.DataFrame:
        """What being `unprotected` and `protected` is worth at each prevalence (Eqs. 9 and 10)."""
        prevalence = np.ravel(checked("prevalence", prevalence, low=0, high=1))
        horizon, protection, u_s, u_p, u_i, u_r, g, *_ = self._plan()[0]
        believed = prevalence ** (1 / self.shared_values("distortion")["distortion"])
        force = believed * self.disease.per_contact
        worth = {}
        for name, f, u_x in (
            ("unprotected", force, u_s),
            ("protected", (1 - protection) * force, u_p),
        ):
            well, ill, recovered = theory.expected_times(f, g, horizon)
            worth[name] = u_x * well + u_i * ill + u_r * recovered
        return pd.DataFrame(worth, pd.Index(prevalence, name="prevalence"))

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        protection, delta = self.shared_values("protection", "decision_rate").values()
        rates = self.transmission_rate, 1 - protection, self.recovery_rate, delta
        switches = self._switches(self._plan()[0])
        s, p, i = ode.solve(rates, *switches, self.initial_infected, steps, floor).T
        attack_rate = np.clip(1 - s - p, 0, 1)
        return {
            **{"S": s, "P": p, "I": i, "R": np.maximum(attack_rate - i, 0), "prevalence": i},
            **{"incidence": incidence_of(attack_rate), "attack_rate": attack_rate, "protected": p},
        }

    # To the engine, P is S with `protected` set.

    def in_state(self, *states: str) -> Array:
        for state in set(states) - {"P"}:
            self.disease.code(state)
        return np.asarray(self.state_column().isin(states))

    def set_state(self, agents: Any, state: str) -> None:
        super().set_state(agents, "S" if state == "P" else state)
        if self.behavior is not None:
            chosen, protects = self.current_run.people.chosen(agents), state == "P"
            self.behavior.protected[chosen] = protects
            lowered = np.broadcast_to(1 - self.behavior.protection, self.n)[chosen]
            self.behavior.susceptibility[chosen] = lowered if protects else 1

    def _in_p(self) -> Array:
        return self.behavior.protected & (self.current_run.people.state == 0)

    def state_of_agent(self, index: int) -> str:
        state = super().state_of_agent(index)
        return "P" if state == "S" and self.behavior.protected[index] else state

    def state_column(self) -> pd.Categorical:
        states = self.current_run.people.state.astype(np.int16)
        return pd.Categorical.from_codes(states + (states > 0) + self._in_p(), _STATES)

    def shares_by_state(self) -> dict[str, float]:
        susceptible, *others = map(self.current_run.people.count, self.disease.states)
        protected = np.count_nonzero(self._in_p())
        counts = susceptible - protected, protected, *others
        return {state: count / self.n for state, count in zip(_STATES, counts, strict=True)}

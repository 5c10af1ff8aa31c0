"""The cheapest change of payoffs and perception that meets two targets (Dong, Zhao, Section 4)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.papers.prospect.theory import LOG_ZERO, Equations, steady_state
from mesa_behavior.papers.prospect.valuation import Floats, value

_LEAST_WEIGHTING = 1e-5  # Closes the open constraint α > 0, against which an optimum can lie.
_LOG_VANISHING = -750.0  # An ln i at which i is 0 as a float.
_ROUNDING = 1e-12


class Changes(NamedTuple):
    """The vector δ of Eq. 26: Δα, Δc_n, Δc_1 and Δc_2."""

    probability_weighting: float
    infection_payoff: float
    risky_payoff: float
    cautious_payoff: float


@dataclass(frozen=True)
class Inducement:
    """What to change, what that costs and which steady state it reaches.

    Attributes
    ----------
    feasible : bool
        Whether both targets can be met. If so, they are; if not, this is the optimum of Eq. 34.
    changes : Changes
        What to add to each parameter.
    cost : float
        The cost of `changes`, without `cost_weight`.
    prevalence, risky : float
        The steady share infected, and the share of the susceptible who take the risky action.
    parameters : dict
        The keywords of `ProspectModel` that give this state, with U_max held at its old value.
    losses : tuple of float
        The lowest loss so far at each iteration from the winning start (Fig. 7): the cost if
        feasible, else the objective of Eq. 34.
    """

    feasible: bool
    changes: Changes
    cost: float
    prevalence: float
    risky: float
    parameters: dict[str, Any]
    losses: tuple[float, ...] = field(repr=False)


def feasible_risky(equations: Equations, max_prevalence: ArrayLike) -> Floats:
    """Return the largest risky share compatible with each ceiling on prevalence (Eq. 30, Fig. 2).

    Infection removes the risky at the rate k β i and imitation replaces them at the rate m at
    most. So with a small `revision_fraction` the boundary levels off at i = m / (k β), below 1.
    """
    rate = equations.transmission_rates[_risky_action(equations)]
    ceiling = np.asarray(max_prevalence, dtype=float)
    if not np.all((ceiling >= 0) & (ceiling <= 1)):
        raise ValueError("max_prevalence is out of range: give fractions from 0 to 1")
    spread = rate * (1 - np.minimum(ceiling, equations.revision_fraction / rate))
    return equations.recovery_probability / np.maximum(spread, equations.recovery_probability)


def induce(
    equations: Equations,
    *,
    max_prevalence: float,
    min_risky: float,
    cost_weight: float = 1,
    cost: Callable[[Floats], float] | None = None,
) -> Inducement:
    """Find the cheapest δ whose steady state meets both targets, or else comes closest.

    Feasible targets are hard constraints, where Eq. 33 has a penalty. α stays at 1e-5 or more.

    Parameters
    ----------
    equations : Equations
        A model with one risky and one perfectly safe action, in either order.
    max_prevalence, min_risky : float
        The targets i_m and x_m, from 0 to 1. While anybody takes risks, a prevalence of 0 is
        only a limit, and is met by one too small for a float.
    cost_weight : float
        The factor on the cost in Eq. 34. It has no effect on feasible targets.
    cost : callable, optional
        l_3, by default ‖δ‖². It gets the array (Δα, Δc_n, Δc_1, Δc_2), and must be finite and
        grow with the size of each entry (Eq. 28).
    """
    for name, target in (("max_prevalence", max_prevalence), ("min_risky", min_risky)):
        if not (isinstance(target, Real) and 0 <= target <= 1):
            raise ValueError(f"{name} is {target!r}: give a fraction from 0 to 1")
    if not (isinstance(cost_weight, Real) and 0 <= cost_weight < math.inf):
        raise ValueError(f"cost_weight is {cost_weight!r}: give a finite number, 0 or more")
    if cost is not None and not callable(cost):
        raise TypeError(f"cost is {cost!r}: give a function of the four changes")
    problem = _Problem(equations, cost or (lambda changes: float(changes @ changes)))
    if min_risky <= feasible_risky(equations, max_prevalence) + _ROUNDING:
        return _meet(problem, max_prevalence, min_risky)
    return _approach(problem, max_prevalence, min_risky, cost_weight)


def _meet(problem: _Problem, ceiling: float, floor: float) -> Inducement:
    """Solve Eq. 33. The cost grows with every change, so the nearer target is met exactly."""

    def meets(plan: Inducement) -> bool:
        return plan.prevalence <= ceiling * (1 + 1e-9) and plan.risky >= floor - 1e-9

    idle = problem.plan(None, feasible=True)
    # With tied payoffs the risky share depends on the start, so it promises nothing.
    if meets(idle) and (floor == 0 or problem.origin[2] != problem.origin[3]):
        return replace(idle, losses=(idle.cost,))
    highest = math.log(ceiling) if ceiling else _LOG_VANISHING
    least = min(1 - problem.threshold_share / floor, ceiling) if floor else 0
    lowest = math.log(least) if least > 0 else LOG_ZERO
    too_high = idle.prevalence > ceiling
    window = (lowest if floor else None, highest if ceiling < problem.most_prevalence else None)
    runs = problem.search(highest if too_high else lowest, window, problem.cost_at)
    for point, losses in sorted(runs, key=lambda run: run[1][-1]):
        if meets(plan := problem.plan(point, feasible=True)):
            return replace(plan, losses=losses)
    raise ValueError("the targets lie within rounding of their limit: loosen one of them a little")


def _approach(problem: _Problem, ceiling: float, floor: float, cost_weight: float) -> Inducement:
    """Solve Eq. 34, and compare the result with doing nothing (Theorem 4)."""

    def miss(prevalence: Any) -> Any:
        risky = problem.threshold_share / (1 - prevalence)
        return (prevalence - ceiling) ** 2 + (risky - floor) ** 2

    def loss(point: Floats) -> float:
        return float(miss(math.exp(point[4])) + cost_weight * problem.cost_at(point))

    def true_loss(plan: Inducement) -> float:
        distance = (plan.prevalence - ceiling) ** 2 + (plan.risky - floor) ** 2
        return distance + cost_weight * plan.cost

    idle = problem.plan(None, feasible=False)
    grid = np.linspace(0, problem.most_prevalence, 1001)[1:]
    nearest = float(grid[miss(grid).argmin()])
    runs = [
        run
        for start in (nearest, (nearest + 3 * idle.prevalence) / 4)
        for run in problem.search(math.log(start), None, loss)
    ]
    point, losses = min(runs, key=lambda run: run[1][-1])
    # A small weight leaves the cost too faint to steer by, so minimize it alone at that state.
    runs = problem.search(point[4], (point[4], point[4]), problem.cost_at)
    point = min([point, *(run[0] for run in runs)], key=problem.cost_at)
    plan = min(idle, problem.plan(point, feasible=False), key=true_loss)
    return replace(plan, losses=(*(() if plan is idle else losses), true_loss(plan)))


class _Problem:
    """The search, over points (α, u(c_n), u(c_1), u(c_2), ln i).

    u has an infinite slope at 0, but its inverse is smooth, and Eq. 25 is linear in the values.
    """

    def __init__(self, equations: Equations, cost: Callable[[Floats], float]) -> None:
        self.equations, self.cost, self.risky = equations, cost, _risky_action(equations)
        eq, self.rate = equations, float(equations.transmission_rates[self.risky])
        self.threshold_share = eq.recovery_probability / self.rate
        self.most_prevalence = min(1 - self.threshold_share, eq.revision_fraction / self.rate)
        payoffs = [eq.infection_payoff, eq.payoffs[self.risky], eq.payoffs[1 - self.risky]]
        self.settings = np.array([eq.probability_weighting, *payoffs], dtype=float)
        values = value(payoffs, eq.value_curvature, eq.loss_aversion)
        self.origin = np.append(eq.probability_weighting, values)
        self.size = float(np.abs(values).max()) or eq.payoff_scale

    def settings_at(self, point: Floats) -> Floats:
        """Return (α, c_n, c_1, c_2), by inverting Eq. 6."""
        eq, values = self.equations, point[1:4]
        sign = np.where(values < 0, -eq.loss_aversion, 1)
        payoffs = np.sign(values) * (values / sign) ** (1 / eq.value_curvature)
        return np.where(point[:4] == self.origin, self.settings, (point[0], *payoffs))

    def cost_at(self, point: Floats) -> float:
        changes = self.settings_at(point) - self.settings
        if not math.isfinite(price := float(self.cost(changes))):
            raise ValueError(f"cost is {price} at {changes.tolist()}: return a finite number")
        return price

    def felt_risk(self, weighting: float, log_prevalence: float) -> float:
        if log_prevalence == LOG_ZERO:
            return 0.0
        return math.exp(-(max(-log_prevalence - math.log(self.rate), 0) ** weighting))

    def balance(self, point: Floats, log_prevalence: float) -> float:
        """Return the u(c_1) at which this prevalence is steady (Eq. 25)."""
        eq = self.equations
        k_0 = eq.revision_fraction * eq.selection_strength / eq.payoff_scale
        fear = point[1] * self.felt_risk(point[0], log_prevalence)
        return float(point[3] - fear + self.rate * math.exp(log_prevalence) / k_0)

    def settle(self, point: Floats, window: tuple[float | None, float | None]) -> Floats:
        """Move u(c_1) just enough to bring the steady ln i inside a window, clear of rounding."""
        low = -math.inf if window[0] is None else self.balance(point, window[0])
        high = math.inf if window[1] is None else self.balance(point, window[1])
        margin = min(_ROUNDING * max(self.size, *np.abs(point[1:4])), (high - low) / 2)
        settled = point.copy()
        settled[2] = min(max(point[2], low + margin), high - margin)
        return settled

    def search(
        self,
        log_prevalence: float,
        window: tuple[float | None, float | None] | None,
        loss: Callable[[Floats], float],
    ) -> list[tuple[Floats, tuple[float, ...]]]:
        """Descend from several starts; without a window the prevalence is free too."""
        least, most = min(_LEAST_WEIGHTING, self.origin[0]), 1.0
        if window and window[0] is not None and window[1] is not None:
            # A risk felt as less than e^−27 would leave no float between the two targets.
            surprise = -window[1] - math.log(self.rate)
            most = math.log(27) / math.log(max(surprise, 27))
        costly = max(-1e-6 * self.size, min(self.origin[1], 0))  # Closes the constraint c_n < 0.
        lower = np.array([least, -np.inf, -np.inf, -np.inf, _LOG_VANISHING])
        top = math.log(self.most_prevalence) if window is None else 0
        upper = np.array([max(most, least), costly, np.inf, np.inf, top])
        splits = [*np.eye(3), np.full(3, 1 / 3)]
        runs = []
        for weighting, split in itertools.product(sorted({least, self.origin[0], 1}), splits):
            start = np.clip([weighting, *self.origin[1:], log_prevalence], lower, upper)
            start[4] = log_prevalence
            excess = start[2] - self.balance(start, log_prevalence)
            felt = max(self.felt_risk(start[0], log_prevalence), 0.01)
            start[1:4] += excess * split * (-1 / felt, -1, 1)
            start[1] = min(start[1], costly)
            start[2] = self.balance(start, log_prevalence)
            runs.append(self.descend(start, lower, upper, window, loss))
        # A fresh descent from the best point is scaled for its neighborhood, and finishes the job.
        point, losses = min(runs, key=lambda run: run[1][-1])
        point, further = self.descend(point, lower, upper, window, loss)
        return [(point, losses + further[1:]), *runs]

    def descend(
        self,
        start: Floats,
        lower: Floats,
        upper: Floats,
        window: tuple[float | None, float | None] | None,
        loss: Callable[[Floats], float],
    ) -> tuple[Floats, tuple[float, ...]]:
        """Run SLSQP under Eq. 25, and return its best point and the lowest loss by iteration."""
        from scipy.optimize import Bounds, minimize

        free = 4 if window else 5
        reach = max(float(np.abs(start[1:4] - self.origin[1:]).max()), 1e-6 * self.size)
        units = np.array([min(1, reach / self.size), reach, reach, reach, 1])[:free]
        best = self.settle(start, window or (start[4], start[4]))
        losses = [loss(best)]

        def point_at(step: Floats) -> Floats:
            point = start.copy()
            point[:free] = (start[:free] + step * units).clip(lower[:free], upper[:free])
            return point

        def imbalance(step: Floats) -> float:
            point = point_at(step)
            return float(point[2] - self.balance(point, point[4])) / reach

        def record(step: Floats) -> None:
            nonlocal best
            point = point_at(step)
            point = self.settle(point, window or (point[4], point[4]))
            if (reached := loss(point)) < losses[-1]:
                best = point
            losses.append(min(reached, losses[-1]))

        scale = abs(losses[0]) or 1.0
        result = minimize(
            lambda step: loss(point_at(step)) / scale,
            np.zeros(free),
            method="SLSQP",
            bounds=Bounds((lower - start)[:free] / units, (upper - start)[:free] / units),
            constraints={"type": "eq", "fun": imbalance},
            callback=record,
            options={"maxiter": 40, "ftol": 1e-10},
        )
        record(result.x)
        return best, tuple(losses)

    def plan(self, point: Floats | None, *, feasible: bool) -> Inducement:
        """Describe a point, or doing nothing, with the steady state that it really gives."""
        point = self.origin if point is None else point
        settings = self.settings_at(point)
        weighting, infection, risky, cautious = settings.tolist()
        parameters = {
            "probability_weighting": weighting,
            "infection_payoff": infection,
            "payoffs": (cautious, risky) if self.risky else (risky, cautious),
            "payoff_scale": self.equations.payoff_scale,
        }
        state = steady_state(replace(self.equations, **parameters))
        changes, price = Changes(*(settings - self.settings).tolist()), self.cost_at(point)
        share = state.shares[self.risky]
        return Inducement(feasible, changes, price, state.prevalence, share, parameters, ())


def _risky_action(equations: Equations) -> int:
    """Return the index of the risky action, and refuse the models that Section 4 leaves out."""
    rates = equations.transmission_rates
    if len(rates) != 2 or not rates.min() == 0 < rates.max():
        raise ValueError(
            "inducement needs one risky and one safe action: give two infection_probabilities, "
            "exactly one of them 0, and a contact_degree above 0"
        )
    if equations.exploration:
        raise ValueError("inducement does not cover exploration: set exploration to 0")
    for name in ("recovery_probability", "revision_fraction", "selection_strength"):
        if not getattr(equations, name):
            raise ValueError(f"with {name} at 0 there is no steady state to steer: raise it")
    return int(rates.argmax())

"""Dong and Zhao's mean-field equations (Eq. 18): their solution and their steady state."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.papers.prospect.valuation import Floats, value, weight

# Prevalence travels as its logarithm, because a risk too small for a float can still loom large:
# ω(1e-400) is 0.14 at α = 0.1. This stands for ln 0, and unlike −∞ it can be integrated.
LOG_ZERO = -1e300
_LSODA = threading.Lock()  # Older SciPy keeps this solver's state in globals.
_RestPoint = tuple[float, Floats]  # ln i and the shares


@dataclass(frozen=True)
class Equations:
    """The parameters of Eq. 18, named as in `ProspectModel`, which checks their ranges.

    β_j and γ act as rates, as in the paper. Two things go beyond it, to mirror the agents: the
    switching probability of Eq. 10 is clipped to [0, 1], and with `exploration` ε the imitation
    term is scaled by 1 − ε and gains m ε (1/M − x_j).
    """

    contact_degree: float
    infection_probabilities: tuple[float, ...]
    payoffs: tuple[float, ...]
    infection_payoff: float
    recovery_probability: float
    probability_weighting: float
    value_curvature: float
    loss_aversion: float
    revision_fraction: float
    selection_strength: float
    payoff_scale: float
    exploration: float

    def __post_init__(self) -> None:
        if not 0 < len(self.payoffs) == len(self.infection_probabilities):
            raise ValueError(
                f"payoffs has {len(self.payoffs)} entries and infection_probabilities has "
                f"{len(self.infection_probabilities)}: give one of each per action"
            )
        if not self.payoff_scale > 0:
            raise ValueError(f"payoff_scale is {self.payoff_scale}: give a positive number")

    @cached_property
    def transmission_rates(self) -> Floats:
        """The rate k β_j of each action."""
        return self.contact_degree * np.array(self.infection_probabilities, dtype=float)

    @cached_property
    def _values(self) -> Floats:
        """The values u(c_1), ..., u(c_M), then u(c_n)."""
        payoffs = [*self.payoffs, self.infection_payoff]
        return value(payoffs, self.value_curvature, self.loss_aversion)

    @cached_property
    def _log_rates(self) -> Floats:
        return _log(self.transmission_rates)

    @property
    def _exploration_rate(self) -> float:
        return self.revision_fraction * self.exploration

    def utilities(self, prevalence: ArrayLike) -> Floats:
        """Return U_j (Eq. 9, or Eq. 5 at α = 1), with the actions along a new last axis."""
        risks = np.multiply.outer(prevalence, self.transmission_rates)
        return self._values[:-1] + self._values[-1] * weight(risks, self.probability_weighting)

    def derivatives(self, prevalence: float, shares: ArrayLike) -> tuple[float, Floats]:
        """Return di/dt and every dx_j/dt, the right side of Eq. 18."""
        x = np.asarray(shares, dtype=float)
        growth = (1 - prevalence) * float(self.transmission_rates @ x) - self.recovery_probability
        exploring = self._exploration_rate * (1 / len(x) - x)
        return prevalence * growth, x * (self._advantages(_log(prevalence)) @ x) + exploring

    def _preferences(self, log_prevalence: ArrayLike) -> Floats:
        """Return p(l → j) − p(j → l) of Eq. 10 at [..., j, l]."""
        surprise = np.maximum(-np.add.outer(log_prevalence, self._log_rates), 0)
        felt = np.exp(-(surprise**self.probability_weighting)) * (surprise < -LOG_ZERO / 2)
        gaps = _gaps(self._values[:-1]) + self._values[-1] * _gaps(felt)
        return (self.selection_strength / self.payoff_scale * gaps).clip(-1, 1)

    def _advantages(self, log_prevalence: ArrayLike) -> Floats:
        """Return how fast action j gains on action l at [..., j, l] (Eqs. 13 and 16)."""
        imitation = self.revision_fraction * (1 - self.exploration)
        attrition = np.multiply.outer(np.exp(log_prevalence), _gaps(self.transmission_rates))
        return imitation * self._preferences(log_prevalence) - attrition


@dataclass(frozen=True)
class SteadyState:
    """Where Eq. 18 comes to rest.

    Attributes
    ----------
    prevalence : float
        The share infected, i*.
    shares : tuple of float
        The share of the susceptible who take each action, x_j*.
    case : int or None
        The case of Theorems 1 and 2: 1 (no disease, all risky), 2 (endemic, all risky) or
        3 (endemic, both actions), or 0 for the one they omit (the safe action pays more, so all
        take it). None where they do not apply.
    stable : bool
        Whether it passes the test of Eq. 19. The epidemic threshold does not, though the disease
        still fades there, nor does a state that is one of a continuum.
    eigenvalues : tuple of complex
        Those of the Jacobian (Eq. 20), largest real part first.
    """

    prevalence: float
    shares: tuple[float, ...]
    case: int | None
    stable: bool
    eigenvalues: tuple[complex, ...]


def solve(
    equations: Equations, initial_infected: float, initial_shares: ArrayLike | None, steps: int
) -> dict[str, Floats]:
    """Solve Eq. 18 at the whole times 0 to `steps`; `initial_shares=None` means equal shares.

    Returns
    -------
    dict of ndarray
        `prevalence`; `incidence`, the infections per head in the unit of time that ends there;
        `attack_rate`, the share ever infected; and `shares`, with one column per action. The
        never infected are followed by action, since they are more cautious than the rest.
    """
    if not (steps >= 0 and float(steps).is_integer()):
        raise ValueError(f"steps is {steps}: give a whole number, 0 or more")
    path = _Path(equations, initial_infected, initial_shares)
    solution = path.integrate(max(steps, 1)).sol
    times = np.arange(steps + 1.0)
    log_prevalence, shares, _ = path.unpack(solution(times).T)
    prevalence = np.exp(log_prevalence)
    prevalence[0], shares[0] = initial_infected, path.initial_shares

    # Quadrature keeps a tiny incidence accurate, where differences of a running total would not.
    edges = np.union1d(times, solution.ts)
    starts, widths = edges[:-1], np.diff(edges)
    flows = np.zeros((2, len(starts)))
    for node, mass in zip(*np.polynomial.legendre.leggauss(5), strict=True):
        y, x, spared = path.unpack(solution(starts + widths * (node + 1) / 2).T)
        exposure = mass / 2 * widths * np.exp(y)
        flows[0] -= exposure * np.expm1(y) * (x @ equations.transmission_rates)
        flows[1] += exposure * (spared @ equations.transmission_rates)
    incidence, hazard = (np.bincount(starts.astype(int) + 1, f)[: len(times)] for f in flows)
    attack_rate = initial_infected - (1 - initial_infected) * np.expm1(-np.cumsum(hazard))
    return {
        "prevalence": prevalence,
        "incidence": incidence.astype(float),
        "attack_rate": np.clip(attack_rate, prevalence, 1),
        "shares": shares,
    }


def steady_state(
    equations: Equations, initial_infected: float = 0.1, initial_shares: ArrayLike | None = None
) -> SteadyState:
    """Return the state that neither the disease nor any action can invade (Definition 1).

    With a risky action and a perfectly safe one, in either order, this is Theorem 1 or 2. The
    start counts only if there is no single such state (tied payoffs, no imitation, no recovery):
    then the result is the limit of Eq. 18 from that start.

    Raises
    ------
    ValueError
        If that limit is needed and the solution does not settle.
    """
    path = _Path(equations, initial_infected, initial_shares)
    found: list[_RestPoint] = []
    if equations.recovery_probability > 0:
        # Rarer exploration than this moves the state by less than it would cost in rounding.
        explores = equations._exploration_rate > 1e-10
        found = _rest_exploring(equations) if explores else _rest_imitating(equations)
    unique = len(found) == 1
    log_prevalence, shares = found[0] if unique else path.limit()
    eigenvalues = np.sort_complex(np.linalg.eigvals(_jacobian(equations, log_prevalence, shares)))

    case, rates = None, equations.transmission_rates
    if unique and len(rates) == 2 and rates.min() == 0 < rates.max():
        risky, endemic = shares[rates.argmax()], log_prevalence > LOG_ZERO
        case = 0 if risky == 0 else 3 if risky < 1 else 2 if endemic else 1
    return SteadyState(
        prevalence=math.exp(log_prevalence),
        shares=tuple(shares.tolist()),
        case=None if equations._exploration_rate else case,
        # A limit is known only to the solver's tolerance, which must not pass for stability.
        stable=bool(eigenvalues[-1].real < (0 if unique else -1e-7)),
        eigenvalues=tuple(eigenvalues[::-1].tolist()),
    )


class _Path:
    """Eq. 18 from one start, in coordinates that keep tiny quantities accurate and positive.

    The state is ln i, then ln(x_j + m ε / M), then the shares among the never infected.
    """

    def __init__(self, equations: Equations, infected: float, shares: ArrayLike | None) -> None:
        count = len(equations.payoffs)
        x = np.full(count, 1 / count) if shares is None else np.asarray(shares, dtype=float)
        if not 0 <= infected <= 1:
            raise ValueError(f"initial_infected is {infected}: give a fraction from 0 to 1")
        if x.shape != (count,) or not (x.min() >= 0 and abs(x.sum() - 1) < 1e-6):
            raise ValueError(f"initial_shares is {x.tolist()}: give {count} shares that sum to 1")
        self.equations, self.count, self.initial_shares = equations, count, x / x.sum()
        self.inflow = equations._exploration_rate / count
        self.state = np.concatenate([_log([infected]), _log(x + self.inflow), x])
        self.calls_left = math.inf

    def unpack(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        shares = np.exp(np.minimum(state[..., 1 : 1 + self.count], 2)) - self.inflow
        spared = state[..., 1 + self.count :]
        return np.minimum(state[..., 0], 0), _normalized(shares), _normalized(spared)

    def slope(self, _time: float, state: Floats) -> Floats:
        self.calls_left -= 1
        if self.calls_left < 0:
            raise ValueError("Eq. 18 does not settle for these parameters: look at mean_field()")
        eq, (y, x, spared) = self.equations, self.unpack(state)
        rates, exploring = eq.transmission_rates, eq._exploration_rate
        growth = -math.expm1(y) * (rates @ x) - eq.recovery_probability
        imitation, preferences = eq.revision_fraction - exploring, eq._preferences(y)
        gains = imitation * (preferences @ x) + math.exp(y) * (rates @ x - rates) - exploring
        if exploring:
            gains = (x * gains + self.inflow) / (x + self.inflow)
        copying = imitation * (1 + preferences) / 2
        drift = x * (copying @ spared) - spared * (x @ copying) + self.inflow - exploring * spared
        drift += math.exp(y) * spared * (rates @ spared - rates)
        return np.concatenate([[growth], gains, drift])

    def integrate(self, duration: float) -> Any:
        from scipy.integrate import solve_ivp

        with _LSODA:
            result = solve_ivp(
                self.slope, (0, duration), self.state, "LSODA",
                dense_output=True, rtol=1e-10, atol=1e-11,
            )  # fmt: skip
        if not result.success:
            raise ValueError(f"Eq. 18 cannot be solved for these parameters: {result.message}")
        self.state = result.y[:, -1]
        return result

    def limit(self) -> _RestPoint:
        """Integrate until nothing moves and nothing rare is on its way back."""
        self.calls_left, duration = 50_000, 1e4
        while True:
            self.integrate(duration)
            y, x, _ = self.unpack(self.state)
            levels, speeds = np.append(np.exp(y), x), self.slope(0, self.state)[: 1 + self.count]
            gone = (levels < 1e-9) & (speeds < 0) | (self.state[: 1 + self.count] < LOG_ZERO / 2)
            if gone[0]:
                # The fear of a vanishing risk fades slowly, so look ahead to where it has gone.
                ahead = self.slope(0, np.append(LOG_ZERO, self.state[1:]))[1 : 1 + self.count]
                gone[1:] &= (ahead < 1e-12) | (self.initial_shares == 0)
            if np.all(gone | (np.abs(speeds) < max(1e-8 / duration, 1e-15))):
                return LOG_ZERO if gone[0] else float(y), _normalized(x * ~gone[1:])
            duration = min(10 * duration, 1e100)


def _rest_imitating(eq: Equations) -> list[_RestPoint]:
    """Find the states with one or two actions that no other action can invade (Eqs. 22 to 25)."""
    rates, recovery = eq.transmission_rates, eq.recovery_probability
    # The margin lets a product such as 10 × 0.003 count as the threshold 0.03 however it rounds.
    endemic = _log([1 - recovery / r if r > recovery * (1 + 1e-12) else 0 for r in rates])
    alone = np.eye(len(rates))
    found = [(float(y), x, x == 0) for y, x in zip(endemic, alone, strict=True)]
    for bold, wary in itertools.permutations(range(len(rates)), 2):
        if endemic[bold] <= endemic[wary]:
            continue

        def advantage(y: Floats, bold: int = bold, wary: int = wary) -> Floats:
            return eq._advantages(y)[..., bold, wary]

        for y in _falling_roots(advantage, endemic[wary], endemic[bold]):
            share = (recovery / -math.expm1(y) - rates[wary]) / (rates[bold] - rates[wary])
            x = _normalized(share * alone[bold] + (1 - share) * alone[wary])
            found.append((y, x, alone[bold] + alone[wary] == 0))
    return [(y, x) for y, x, absent in found if np.all((eq._advantages(y) @ x)[absent] < 0)]


def _rest_exploring(eq: Equations) -> list[_RestPoint]:
    """Find each prevalence that the shares it brings about would sustain."""

    def growth(y: Floats) -> Floats:
        shares = _explorers_shares(eq._advantages(y), eq._exploration_rate)
        return -np.expm1(y) * (shares @ eq.transmission_rates) - eq.recovery_probability

    roots = _falling_roots(growth, LOG_ZERO, 0.0)
    if growth(np.array(LOG_ZERO)) <= 0:
        roots.append(LOG_ZERO)
    return [(y, _explorers_shares(eq._advantages(y), eq._exploration_rate)) for y in roots]


def _explorers_shares(advantages: Floats, rate: float) -> Floats:
    """Solve x_j (rate − Σ_l A_jl x_l) = rate / M, which has one positive root as A = −Aᵀ.

    Newton's method follows that root down from a rate so high that the shares are equal.
    """
    count = advantages.shape[-1]
    level = max(rate, 10 * float(np.abs(advantages).max()))
    x = np.full((*advantages.shape[:-1], 1), 1 / count)
    slack = np.full_like(x, level)
    for _ in range(2000):
        target = level - advantages @ x
        dx = np.linalg.solve(slack * np.eye(count) - x * advantages, level / count - x * target)
        dslack = target - slack - advantages @ dx
        shrinkage = np.maximum(-dx / x, -dslack / slack).max(axis=-2, keepdims=True)
        step = 0.9 / np.maximum(shrinkage, 0.9)
        x, slack = x + step * dx, slack + step * dslack
        if level == rate and np.abs(dx / x).max() < 1e-10 + 1e-15 / rate:
            break
        if step.min() == 1:
            level = max(rate, level / 3)
    return _normalized(x[..., 0])


def _falling_roots(function: Callable[[Floats], Floats], low: float, high: float) -> list[float]:
    """Return each ln i in (low, high] at which a function falls through zero."""
    from scipy.optimize import brentq

    inner = np.append(_log(np.linspace(0, 1, 65)[1:]), -(2.0 ** np.arange(3, 990, 8)))
    grid = np.concatenate([[low], np.sort(inner[(low < inner) & (inner < high)]), [high]])
    heights = function(grid)
    roots = []
    for k in np.flatnonzero((heights[:-1] > 0) & (heights[1:] <= 0)):
        left, right = grid[k : k + 2]
        if left > LOG_ZERO and function(left) > 0 > function(right):
            roots.append(brentq(function, left, right, xtol=1e-16, maxiter=500))
        else:  # The root is on the grid, to rounding, or beyond the range of even the logarithm.
            roots.append(float(left if function(left) <= 0 else right))
    return roots


def _jacobian(eq: Equations, y: float, x: Floats) -> Floats:
    """Return a matrix with the eigenvalues of Eq. 20 at a rest point: it has ln i in place of i."""
    rates, advantages = eq.transmission_rates, eq._advantages(y)
    if not eq._exploration_rate and np.count_nonzero(x) == 2:
        advantages[np.ix_(x > 0, x > 0)] = 0  # Rounding here would swamp a faint damping.
    full = np.zeros((len(x) + 1, len(x) + 1))
    full[1:, 1:] = np.diag(advantages @ x - eq._exploration_rate) + x[:, None] * advantages
    if y == LOG_ZERO:
        # The matrix is block triangular, so the infinite slope of ω at 0 moves no eigenvalue.
        growth = rates @ x - eq.recovery_probability
        full[0, 0] = 0 if abs(growth) <= 1e-12 * eq.recovery_probability else growth
    else:
        h = 1e-6 * max(1, -y)
        full[0] = -max(math.exp(y), 1e-100) * (rates @ x), *(-math.expm1(y) * rates)
        full[1:, 0] = x * ((eq._advantages(y + h) - eq._advantages(y - h)) @ x) / (2 * h)
    implied = 1 + int(x.argmax())  # The shares sum to 1, so one of them is no variable.
    full[:, 1:] -= full[:, [implied]]
    return np.delete(np.delete(full, implied, axis=0), implied, axis=1)


def _log(fractions: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(fractions), LOG_ZERO)


def _gaps(values: Floats) -> Floats:
    return values[..., :, None] - values[..., None, :]


def _normalized(shares: Floats) -> Floats:
    positive = np.maximum(shares, 0)
    return positive / np.maximum(positive.sum(axis=-1, keepdims=True), 1e-300)

"""Nardin et al. (2016) stated plainly, sharing no code with the package."""

import math
import random
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

DEFAULTS = {
    "transmission_rate": 2 / 65,
    "recovery_rate": 1 / 65,
    "protection": 0.9,
    "decision_rate": 0.01,
    "horizon": 90,
    "distortion": 1,
    "payoffs": (1, 0.95, 0.1, 0.95),
    "initial_infected": 0.001,
}


def expected_times(f, g, horizon):
    """Eqs. 4 and 6 to 8. They are exact when given fractions."""
    if f == 0:
        return horizon, 0, 0
    well = (1 / f - 1) * (1 - (1 - f) ** horizon)
    whole_illness = (1 / g - 1) * (1 - (1 - g) ** horizon)
    if f == g:
        ill = whole_illness - horizon * (1 - g) ** (horizon + 1)
    else:
        ill = (1 / g - 1) * (whole_illness - well) / (1 / g - 1 / f)
    return well, ill, horizon - well - ill


def utilities(prevalence, **parameters):
    """U_S and U_P (Eqs. 9 and 10)."""
    beta, gamma, protection, _, horizon, kappa, payoffs, _ = (DEFAULTS | parameters).values()
    u_s, u_p, u_i, u_r = payoffs
    f, g = prevalence ** (1 / kappa) * (1 - math.exp(-beta)), 1 - math.exp(-gamma)
    both = []
    for force, u_x in (f, u_s), ((1 - protection) * f, u_p):
        well, ill, recovered = expected_times(force, g, horizon)
        both.append(u_x * well + u_i * ill + u_r * recovered)
    return both


def switching_points(**parameters):
    def gain(prevalence):
        u_s, u_p = utilities(prevalence, **parameters)
        return u_p - u_s

    scan = [(i, gain(i) > 0) for i in np.linspace(0, 1, 2001).tolist()]
    return [brentq(gain, a, b, xtol=1e-14) for (a, x), (b, y) in pairwise(scan) if x != y]


def solve(*, steps, **parameters):
    """Eq. 1, restarted at each switching point. Nobody protects below the first.

    Fast decisions make the crossings too many for this method.
    """
    beta, gamma, protection, delta, *_, infected = (DEFAULTS | parameters).values()
    edges = [-1, *switching_points(**parameters), 2]

    def slopes(time, y, band):
        (s, p, i), rho, w = y, 1 - protection, band % 2
        return [
            -beta * s * i - delta * s * w + delta * p * (1 - w),
            -rho * beta * p * i + delta * s * w - delta * p * (1 - w),
            beta * s * i + rho * beta * p * i - gamma * i,
        ]

    def falls(time, y, band):
        return y[2] - edges[band]

    def rises(time, y, band):
        return y[2] - edges[band + 1]

    falls.terminal, falls.direction, rises.terminal, rises.direction = True, -1, True, 1
    accuracy = {"rtol": 1e-9, "atol": 1e-12, "max_step": min(1, 0.1 / max(delta, 0.01))}
    now, y, band = 0, [1 - infected, 0, infected], sum(edge < infected for edge in edges[1:])
    rows = [y]
    while len(rows) <= steps:
        times = np.arange(len(rows), steps + 1)
        piece = solve_ivp(
            slopes, (now, steps), y, t_eval=times, events=[falls, rises], args=[band], **accuracy
        )
        rows.extend(np.transpose(piece.y))
        for change, at, state in zip((-1, 1), piece.t_events, piece.y_events, strict=True):
            if len(at):
                now, y, band = at[0], state[0], band + change
    return _curves(*np.transpose(rows))


def simulate(*, n, steps, seed, **parameters):
    """Gillespie's direct method on counts. Decisions that change nothing are not drawn."""
    beta, gamma, protection, delta, *_, infected = (DEFAULTS | parameters).values()
    rng = random.Random(int(seed))

    @cache
    def protects(cases):
        u_s, u_p = utilities(cases / n, **parameters)
        return u_s < u_p

    i = max(1, round(infected * n)) if infected else 0
    s, p, now, rows = n - i, 0, 0.0, []
    while len(rows) <= steps:
        from_s, from_p = beta * s * i / n, (1 - protection) * beta * p * i / n
        recoveries, switches = gamma * i, delta * (s if protects(i) else p)
        total = from_s + from_p + recoveries + switches
        now += rng.expovariate(total) if total else math.inf
        while len(rows) <= min(now, steps):
            rows.append((s, p, i))
        draw = rng.random() * total
        if draw < from_s:
            s, i = s - 1, i + 1
        elif draw < from_s + from_p:
            p, i = p - 1, i + 1
        elif draw < from_s + from_p + recoveries:
            i -= 1
        elif total:
            s, p = (s - 1, p + 1) if protects(i) else (s + 1, p - 1)
    return _curves(*np.transpose(rows) / n)


def _curves(s, p, i):
    return {"S": s, "P": p, "I": i, "R": 1 - s - p - i, "prevalence": i, "attack_rate": 1 - s - p}

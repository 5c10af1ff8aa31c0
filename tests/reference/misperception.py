"""The adaptive model of Espinoza et al. in plain SciPy, sharing no code with the package."""

import math

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import minimize_scalar

STATES = "S", "E", "A", "I_S", "I_C", "R"


def maximize(objective, most):
    """Enough wherever the objective has one peak, as it has at a risk below 1 per day."""
    return minimize_scalar(lambda c: -objective(c), bounds=(0, most), method="bounded").x


def plan(
    risk_per_contact,
    *,
    max_contacts=48,
    utility_shape=0.1,
    discount=0.99986,
    horizon=14,
    terminal_value=0,
    latency_rate=0.2,
    recovery_rate=1 / 9,
    asymptomatic_fraction=0.5,
    maximize=maximize,
):
    """Today's contacts, and V_S, by the Bellman recursion."""
    b, nu, delta, sigma = max_contacts, utility_shape, discount, asymptomatic_fraction
    p_e, p_r = 1 - math.exp(-latency_rate), 1 - math.exp(-recovery_rate)
    best = (b * b / 4) ** nu
    v_s = terminal_value * best
    v_e = v_a = v_i = v_r = 0.0

    def objective(c):
        escapes = math.e ** (-risk_per_contact * c)
        return (b * c - c * c) ** nu + delta * (escapes * v_s + (1 - escapes) * v_e)

    for _ in range(horizon):
        contacts = maximize(objective, b / 2)
        v_s, v_e, v_a, v_i, v_r = (
            objective(contacts),
            best + delta * ((1 - p_e) * v_e + p_e * (sigma * v_a + (1 - sigma) * v_i)),
            best + delta * ((1 - p_r) * v_a + p_r * v_r),
            delta * ((1 - p_r) * v_i + p_r * v_r),
            best + delta * v_r,
        )
    return contacts, v_s


def solve(
    *,
    steps=None,
    infection_probability=0.01324,
    max_contacts=48,
    latency_rate=0.2,
    recovery_rate=1 / 9,
    exposed_infectiousness=0.25,
    asymptomatic_fraction=0.5,
    asymptomatic_infectiousness=0.4,
    noncompliant_fraction=1,
    compliant_infectiousness=0.4,
    symptomatic_contacts=1,
    adaptive=True,
    initial_infected=1e-4,
    **tastes,
):
    """Daily curves of Eqs. 1 and 3, for `steps` days or until 1e-7 are infected."""
    beta, kappa, gamma = infection_probability, latency_rate, recovery_rate
    rho, epsilon = exposed_infectiousness, asymptomatic_infectiousness
    sigma, careless, eta = asymptomatic_fraction, noncompliant_fraction, compliant_infectiousness
    usual = max_contacts / 2
    ill = symptomatic_contacts * usual

    def slopes(y, time, c):
        s, e, a, i_s, i_c, r = y.tolist()
        everyone = c * (s + e + a) + ill * (i_s + i_c) + usual * r
        new = beta * c * s * (c * (rho * e + epsilon * a) + ill * (eta * i_s + i_c)) / everyone
        return [
            -new,
            new - kappa * e,
            sigma * kappa * e - gamma * a,
            (1 - sigma) * (1 - careless) * kappa * e - gamma * i_s,
            (1 - sigma) * careless * kappa * e - gamma * i_c,
            gamma * (a + i_s + i_c),
        ]

    first = initial_infected
    y, c = [1 - first, 0, 0, (1 - careless) * first, careless * first, 0], usual
    rows = [[*y, 1]]
    for _ in range(10_000 if steps is None else steps):
        s, e, a, i_s, i_c, r = y
        if steps is None and e + a + i_s + i_c <= 1e-7:
            break
        if adaptive:
            everyone = c * (s + e + a) + ill * (i_s + i_c) + usual * r
            c, _ = plan(
                beta * ill * (eta * i_s + i_c) / everyone,
                max_contacts=max_contacts,
                latency_rate=kappa,
                recovery_rate=gamma,
                asymptomatic_fraction=sigma,
                **tastes,
            )
        y = odeint(slopes, y, [0, 1], args=(float(c),), atol=1e-12)[-1].tolist()
        rows.append([*y, c / usual])
    curves = dict(zip([*STATES, "activity"], np.transpose(rows), strict=True))
    return curves | {"prevalence": curves["I_S"] + curves["I_C"], "attack_rate": 1 - curves["S"]}

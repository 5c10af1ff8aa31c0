"""The model of Ye, Zino, Rizzo and Cao in plain NumPy and SciPy.

It shares no code with the package. The kernels must match it in distribution, and the benchmark
times it, so it is written to be fast.
"""

import numpy as np


def lockdown(level, duration, fade=0, trigger=0.01):
    """A policy for one run. It is armed again one step after it is back at zero."""
    coming = []

    def policy(time, prevalence):
        if not coming and prevalence >= trigger:
            coming.extend([level] * duration + list(np.linspace(level, 0, max(fade, 1) + 1)[1:]))
        return coming.pop(0) if coming else 0.0

    return policy


def simulate(
    adjacency,
    *,
    steps,
    seed,
    disease="SIS",
    infection_probability=0.3626,
    recovery_probability=0.1195,
    latency_probability=0.1447,
    links_per_activation=1,
    activation_exponent=2.09,
    min_activation=0.121,
    rationality=6,
    cost=0.3,
    fatigue=0,
    risk_scale=3,
    risk_exponent=1,
    social_influence=1,
    efficacy=1,
    initial_infected=0.001,
    policy=0,
):
    """The curves at times 0 to `steps`, on an influence layer that is a CSR array of ones.

    `policy` is a number, or a function of the time and the prevalence. An activation may pick the
    same partner twice, with a chance of about m² / 2n.
    """
    rng, real = np.random.default_rng(seed), np.float32
    n, degrees, power = adjacency.shape[0], np.diff(adjacency.indptr), 1 - activation_exponent
    activation = (rng.uniform(1, min_activation**power, n) ** (1 / power)).astype(real)
    adjacency, half = adjacency.astype(real, copy=False), (degrees / 2).astype(real)
    weight = (2 * social_influence / np.maximum(degrees, 1)).astype(real)
    ill = rng.choice(n, round(initial_infected * n), replace=False)
    infectious, protected, frustration = np.zeros(n, bool), np.zeros(n, bool), np.zeros(n, real)
    infectious[ill] = True
    susceptible, ever, exposed, rows = ~infectious, infectious.copy(), ill[:0], []

    for time in range(steps + 1):
        z = len(ill) / n
        level = float(policy(time, z) if callable(policy) else policy)
        rows.append((z, np.count_nonzero(ever) / n, np.count_nonzero(protected) / n, level))
        if time == steps:
            break

        x = protected.astype(real)
        gain = real(risk_scale * z**risk_exponent + level - cost)  # π¹ − π⁰, from Eq. 2
        if social_influence:
            gain = gain + weight * (adjacency @ x - half)
        if fatigue:  # the latest choice counts, as in the authors' code
            frustration = real(fatigue) * (frustration + real(cost) * x)
            frustration[frustration < 1e-20] = 0  # subnormal numbers are slow
            gain = gain - frustration
        with np.errstate(over="ignore"):
            protected = rng.random(n, real) < 1 / (1 + np.exp(real(-rationality) * gain))  # Eq. 1

        # Eq. 3. Only the links that would transmit need a partner.
        first = np.flatnonzero(rng.random(n, real) < activation).repeat(links_per_activation)
        first = first.compress(rng.random(len(first), real) < infection_probability)
        second = rng.integers(n - 1, size=len(first))
        second += second >= first
        met = np.concatenate([first[infectious[second]], second[infectious[first]]])
        shield = real(efficacy) * protected[met]
        caught = np.sort(met[susceptible[met] & (rng.random(len(met), real) >= shield)])
        caught = caught[np.diff(caught, prepend=-1) > 0]

        recovers = rng.random(len(ill), real) < recovery_probability
        recovered, onset = ill[recovers], caught
        if disease == "SEIR":
            turns = rng.random(len(exposed), real) < latency_probability
            onset, exposed = exposed[turns], np.concatenate([exposed[~turns], caught])
        susceptible[recovered], infectious[recovered] = disease == "SIS", False
        susceptible[caught], ever[caught], infectious[onset] = False, True, True
        ill = np.concatenate([ill[~recovers], onset])

    names = "prevalence", "attack_rate", "protected", "policy"
    return dict(zip(names, np.array(rows).T, strict=True))

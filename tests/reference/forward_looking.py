"""The quenched model of Nemati Fard, Starnini and Tizzoni in plain NumPy and SciPy.

It shares no code with the package. The kernels must match it in distribution, and the benchmark
times it, so it is written to be fast.
"""

import numpy as np


def simulate(
    adjacency,
    *,
    steps,
    seed,
    transmission_rate=0.3,
    recovery_probability=0.1,
    infection_cost=10,
    discount=0.9,
    awareness_delay=0,
    initial_infected=0.01,
    policy=0,
):
    """The curves at times 0 to `steps`, on a symmetric CSR array of ones, at a constant policy."""
    rng = np.random.default_rng(seed)
    n, indptr, indices = adjacency.shape[0], adjacency.indptr, adjacency.indices
    degrees, beta = np.diff(indptr), transmission_rate * n / adjacency.nnz
    ill = np.sort(rng.choice(n, round(initial_infected * n), replace=False))
    susceptible, activity = np.ones(n, bool), np.ones(n, np.float32)
    susceptible[ill] = False
    price, reacts = np.float32(infection_cost * discount * beta), infection_cost or policy
    ever, news, rows = len(ill), [], [(len(ill), len(ill), 1.0)]

    for _ in range(steps):
        if reacts:
            news.append((ill, activity[ill]))
            known, their_activity = news.pop(0) if len(news) > awareness_delay else (ill[:0], [])
            nearby = adjacency[known].T @ np.asarray(their_activity, np.float32)
            activity = 1 / (np.float32(1 + policy) + price * nearby)  # Eq. 7

        # Draw only the edges that would transmit at full activity, and thin those by a_i a_j.
        ends = np.cumsum(degrees[ill])
        total = ends[-1] if len(ill) else 0
        edges = np.sort(rng.choice(total, rng.binomial(total, beta), replace=False, shuffle=False))
        owner = np.searchsorted(ends, edges, "right")
        source = ill[owner]
        target = indices[indptr[source + 1] - (ends[owner] - edges)]
        caught = susceptible[target]
        if reacts:
            caught &= rng.random(len(edges), np.float32) < activity[source] * activity[target]
        new = np.sort(target[caught])
        new = new[np.diff(new, prepend=-1) > 0]

        susceptible[new], ever = False, ever + len(new)
        ill = np.concatenate([ill[rng.random(len(ill), np.float32) >= recovery_probability], new])
        rows.append((len(ill), ever, activity.mean() if reacts else 1.0))

    prevalence, attack_rate, activity = np.array(rows).T / [[n], [n], [1]]
    return {
        "S": 1 - attack_rate,
        "I": prevalence,
        "R": attack_rate - prevalence,
        "prevalence": prevalence,
        "attack_rate": attack_rate,
        "activity": activity,
    }

"""Dong and Zhao's agent model in plain NumPy, sharing no code with the package."""

import networkx as nx
import numpy as np


def regular_graph(n, degree, seed):
    """Each agent's neighbors, as a row."""
    graph = nx.random_regular_graph(degree, n, seed=seed)
    return np.array([list(graph[agent]) for agent in range(n)], np.int32)


def simulate(
    *,
    n,
    steps,
    seed,
    network="regular",
    influence="regular",
    contact_degree=10,
    information_degree=20,
    infection_probabilities=(0.01, 0),
    payoffs=(0, -1),
    infection_payoff=-20,
    recovery_probability=0.03,
    probability_weighting=0.6,
    value_curvature=0.65,
    loss_aversion=1,
    revision_fraction=1,
    selection_strength=1,
    payoff_scale=None,
    exploration=0,
    initial_infected=0.1,
):
    """Return the curves. Each layer is "regular", "mixed" or an array from `regular_graph`."""
    rng = np.random.default_rng(seed)

    def layer(given, degree, seed):
        if not isinstance(given, str):
            return given
        return None if given == "mixed" else regular_graph(n, degree, seed)

    def value(x):  # Eq. 6
        return np.where(np.less(x, 0), -loss_aversion, 1) * np.abs(x) ** value_curvature

    contacts = layer(network, contact_degree, 2 * seed)
    friends = layer(influence, information_degree, 2 * seed + 1)
    beta, values, loss = np.array(infection_probabilities), value(payoffs), value(infection_payoff)
    scale, count = payoff_scale or abs(loss) + np.ptp(values), len(beta)
    degree = contact_degree if contacts is None else contacts.shape[1]

    order, cases = rng.permutation(n), round(initial_infected * n)
    ill, action = order < cases, order % count
    ever, rows = ill.copy(), []
    for time in range(steps + 1):
        well, sick = np.flatnonzero(~ill), np.flatnonzero(ill)
        own, prevalence = action[well], len(sick) / n
        rows.append((prevalence, ever.mean(), *np.bincount(own, minlength=count) / len(well)))
        if time == steps:
            break

        with np.errstate(divide="ignore"):
            surprise = np.abs(np.log(np.minimum(degree * beta * prevalence, 1)))
        worth = values + loss * np.exp(-(surprise**probability_weighting))  # Eqs. 7 and 9
        adopts = 0.5 + selection_strength * (worth - worth[:, None]) / (2 * scale)  # Eq. 10
        if friends is None:
            model = well[(np.arange(len(well)) + rng.integers(1, len(well), len(well))) % len(well)]
        else:
            model = friends[well, rng.integers(friends.shape[1], size=len(well))]
            missed = np.flatnonzero(ill[model])  # these choose again, among the susceptible
            known = friends[well[missed]]
            best = (rng.random(known.shape, np.float32) - ill[known]).argmax(axis=1)
            chosen = known[np.arange(len(missed)), best]
            model[missed] = np.where(ill[chosen], well[missed], chosen)
        seen, turn = action[model], rng.random(len(well))
        new = np.where(
            (turn < revision_fraction) & (rng.random(len(well)) < adopts[own, seen]), seen, own
        )
        exploring = np.flatnonzero(turn < revision_fraction * exploration)
        new[exploring] = rng.integers(count, size=len(exploring))
        action[well] = new

        if contacts is None:
            chance = -np.expm1(-degree * beta * prevalence)[new]
        else:
            exposures = np.bincount(contacts[sick].ravel(), minlength=n)[well]
            chance = (1 - (1 - beta[:, None]) ** np.arange(degree + 1))[new, exposures]
        caught = rng.random(len(well)) < chance
        recovered = sick[rng.random(len(sick)) < recovery_probability]
        ill[well[caught]] = ever[well[caught]] = True
        ill[recovered] = False
        action[recovered] = rng.choice(new[~caught], len(recovered))

    prevalence, attack_rate, *shares = np.array(rows).T
    risky = (beta == beta.max()) @ np.array(shares)
    curves = {"prevalence": prevalence, "attack_rate": attack_rate, "risky": risky}
    curves["protected"] = (1 - prevalence) * (1 - risky)
    return curves | {f"action_{j}": share for j, share in enumerate(shares) if count > 2}

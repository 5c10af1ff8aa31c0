"""What a user should know before trusting a posterior."""

from __future__ import annotations

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.fitting.priors import Priors
from mesa_behavior.fitting.sampling import Posterior

_FEW_DRAWS = 50


def notes_on(posterior: Posterior, priors: Priors) -> list[str]:
    """Draws are judged by their quantile in the prior, which is uniform if nothing was learnt."""
    notes = []
    if not posterior.converged:
        notes.append(
            f"the sampler did not converge in {posterior.calls:,} runs of the model, so the "
            "evidence and the posterior are unreliable; fit fewer parameters, or narrow the priors"
        )
    elif posterior.effective_draws < _FEW_DRAWS:
        notes.append(
            f"the sampler did not converge: its result is worth {posterior.effective_draws:.0f} "
            "independent draws; raise live_points"
        )
    if posterior.refused:
        notes.append(
            f"the model refused {posterior.refused:,} sets of values, which count as impossible; "
            f"the first with: {posterior.refusal}"
        )
    unlearnt = []
    for (name, prior), shares in zip(priors.distributions.items(), posterior.points.T, strict=True):
        if _is_uniform(shares):
            unlearnt.append(name)
        lowest, highest = prior.support()
        for side, end, inward in ("lower", lowest, shares), ("upper", highest, 1 - shares):
            # Counts that are as regular as counts can be leave no room to widen that prior.
            if _piles_up(inward) and not (end == 0 and name.startswith("overdispersion")):
                place = f" ({end:.4g})" if np.isfinite(end) else ""
                advice = "widen the prior if values beyond it are plausible"
                if (name, end) in priors.limits:
                    advice = "the model allows nothing beyond it"
                notes.append(
                    f"the posterior of {name} piles up at the {side} edge of its prior{place}; "
                    + advice
                )
    if unlearnt:
        notes.append(f"the data taught nothing about {', '.join(unlearnt)}: the prior remains")
    return notes


def _is_uniform(shares: Array) -> bool:
    distance = np.abs(np.sort(shares) - np.linspace(0, 1, len(shares))).max()
    return bool(distance < 0.15 and shares.std() > 0.25)  # a uniform's is 0.289


def _piles_up(from_edge: Array) -> bool:
    """Whether draws lie near the edge, and come closer to it than their own spread explains."""
    low, median, high = np.quantile(from_edge, [0.05, 0.5, 0.95])
    return bool(median < 0.15 and low < 0.08 * (high - low))

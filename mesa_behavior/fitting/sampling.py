"""Nested sampling by dynesty, with its proposals carried out by a sweep's workers.

The sampler asks for a fixed number of proposals at a time, each with a seed of its own, so the
result does not depend on the workers. That also lets a fit resume: it starts again, and finds
the likelihoods that it had computed in the store.
"""

from __future__ import annotations

import hashlib
import math
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.progress import Report
from mesa_behavior.engine.random import Streams
from mesa_behavior.experiments.notices import collected
from mesa_behavior.experiments.scheduling import carry_out
from mesa_behavior.experiments.workers import Result, Task, Workers
from mesa_behavior.fitting.problem import Problem

DRAWS = 1000

_REMAINDER = 0.5  # sampling ends once the live points can add at most this to the log evidence
_CALLS_PER_POINT = {True: 4000, False: 400}  # where it gives up, for a mean field and for agents

_likelihood: ContextVar[Callable[[Array], float]] = ContextVar("likelihood")


class ModelFailure(RuntimeError):
    """A run raised an error that was no refusal of its values."""


class Posterior(NamedTuple):
    points: Array
    """Equally weighted draws in the unit cube, in random order."""
    best: Array
    log_evidence: float
    log_evidence_error: float
    effective_draws: float
    calls: int
    converged: bool
    refused: int
    refusal: str


def seed_of(point: Array, seed: int) -> int:
    """Names a point, and seeds the agents that run there, so that each point has its own chance."""
    content = point.tobytes() + str(seed).encode()
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest()) >> 1


def default_live_points(problem: Problem) -> int:
    return 400 if problem.simulator.mean_field and len(problem.priors.names) <= 3 else 100


def proposals_at_once(live_points: int) -> int:
    """More would keep more workers busy, and more would be out of date when their turn came."""
    return max(live_points // 12, 2)


def _log_likelihood(point: Array) -> float:
    """What the sampler holds and sends. The model stays on the workers."""
    return _likelihood.get()(point)


def _unchanged(point: Array) -> Array:
    return point


@dataclass(eq=False)
class _Order:
    position: int
    function: Callable[[Any], Any]
    argument: Any


@dataclass
class Proposals(Task):
    """Carries out the sampler's orders, and reports the likelihoods that it had to compute."""

    problem: Problem
    seed: int
    known: dict[int, float] = field(default_factory=dict)

    def result(self, run: _Order) -> Result:
        computed, refusals = [], []

        def likelihood(point: Array) -> float:
            if (value := self.known.get(key := seed_of(point, self.seed))) is None:
                try:
                    value = self.problem.log_likelihood(point, key)
                except (ValueError, ArithmeticError) as error:
                    refusals.append(str(error))
                    return -math.inf
                computed.append((key, value))
            return value

        token = _likelihood.set(likelihood)
        try:
            with collected():  # the trial model has given its warnings
                answer = run.function(run.argument)
        finally:
            _likelihood.reset(token)
        if hasattr(answer, "evaluation_history"):
            answer.evaluation_history.clear()  # unused, and most of what a worker would send
        return Result(run.position, {"answer": answer, "computed": computed, "refusals": refusals})


@dataclass
class _Pool:
    workers: Workers
    keep: Callable[[list[tuple[int, float]]], object]
    wait: Callable[[], object]
    refused: int = 0
    refusal: str = ""

    def map(self, function: Callable[[Any], Any], arguments: Iterable[Any]) -> list[Any]:
        orders = [_Order(at, function, argument) for at, argument in enumerate(arguments)]
        found = {}
        for results in carry_out(orders, self.workers):
            for result in results:
                if result.error is not None:
                    raise ModelFailure(f"the model failed during the fit, with {result.error}")
                found[result.run] = result.summary
                self.keep(result.summary["computed"])
            self.wait()
        for position in range(len(orders)):
            self.refused += len(refusals := found[position]["refusals"])
            self.refusal = self.refusal or next(iter(refusals), "")
        return [found[position]["answer"] for position in range(len(orders))]


def sample(
    problem: Problem,
    seed: int,
    live_points: int,
    workers: Workers,
    keep: Callable[[list[tuple[int, float]]], object],
    report: Report,
) -> Posterior:
    """`workers` hold the problem's `Proposals`. `keep` is given each likelihood once."""
    import dynesty

    dimensions, mean_field = len(problem.priors.names), problem.simulator.mean_field
    generator = Streams(seed, "fit/").generator("sampler")
    done, left, calls = 0, 10 * live_points, 0
    pool = _Pool(workers, keep, lambda: report(done, done + left))
    # Ellipsoids enclose a posterior of few dimensions, or one that the agents' chance blurs.
    # Otherwise a walk is needed, and bold steps give a steadier evidence than dynesty's default.
    method: dict[str, Any] = {"sample": "unif", "bootstrap": 0, "enlarge": 1.25}
    if dimensions > (3 if mean_field else 5):
        method = {"sample": "rwalk", "walks": 3 * dimensions, "facc": 0.25}
    with warnings.catch_warnings(action="ignore"):  # the fit has diagnostics of its own
        sampler = dynesty.NestedSampler(
            _log_likelihood,
            _unchanged,
            dimensions,
            nlive=live_points,
            rstate=generator,
            pool=pool,
            queue_size=proposals_at_once(live_points),
            use_pool={"prior_transform": False, "update_bound": False},
            first_update={"min_eff": 30},
            **method,
        )
        converged = True
        for done, step in enumerate(sampler.sample(dlogz=_REMAINDER, save_bounds=False), 1):  # noqa: B007
            # Near a peak, the gap in log likelihood shrinks as the volume to the power 2 / d.
            gap = min(step.delta_logz, 1e6)
            left = int(live_points * min(gap, 2 + dimensions / 2 * math.log1p(gap))) + 1
            if (calls := calls + step.nc) > _CALLS_PER_POINT[mean_field] * live_points:
                converged = False
                break
        sampler.add_final_live(print_progress=False)
        results = sampler.results
    report(done, done)
    weights = results.importance_weights()
    marks = (generator.random() + np.arange(DRAWS)) / DRAWS
    chosen = np.searchsorted(np.cumsum(weights)[:-1], generator.permutation(marks))
    return Posterior(
        points=results.samples_u[chosen],
        best=results.samples_u[results.logl.argmax()],
        log_evidence=float(results.logz[-1]),
        log_evidence_error=float(results.logzerr[-1]),
        effective_draws=float(1 / (weights**2).sum()),
        calls=int(calls + live_points),
        converged=converged,
        refused=pool.refused,
        refusal=pool.refusal,
    )

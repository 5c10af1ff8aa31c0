"""`fit`, and its forms for many models and for a finished store."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.base.progress import Progress, reporting
from mesa_behavior.experiments.notices import Notices, collected
from mesa_behavior.experiments.scheduling import worker_count
from mesa_behavior.files.options import FilePath
from mesa_behavior.fitting.data import Data
from mesa_behavior.fitting.from_scenario import data_of, own_priors, sampler_settings
from mesa_behavior.fitting.jobs import Job, carry_out_jobs
from mesa_behavior.fitting.problem import Problem
from mesa_behavior.fitting.result import Fit
from mesa_behavior.fitting.store import FitStore, subfolder
from mesa_behavior.scenarios import Scenario

_OWN_KEYWORDS = ("model", "parameters", "priors", "data", "mean_field", "live_points", "rng")


def fit(
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    data: Data | Sequence[Data] | None = None,
    mean_field: bool | None = None,
    live_points: int | None = None,
    rng: Any = None,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
) -> Fit:
    """The posterior of a model's parameters, and the evidence for the model, by nested sampling.

    The result does not depend on where the runs took place, or on how often the fit resumed.

    Parameters
    ----------
    model : class, scenario or function
        As for `sweep`. A scenario may hold the data and the priors.
    parameters : dict, optional
        The fixed values, one for each name.
    priors : dict, optional
        A frozen `scipy.stats` distribution for each parameter to fit. A dotted name, such as
        "disease.r0", reaches into a part. `{"behavior": "declared"}` stands for the priors that
        the rule declares, for the parameters that it was not given. They are also the default.
    data : Counts, Levels or a list of them
    mean_field : bool, optional
        By default the mean field is fitted. With False the agents are, which takes far longer.
    live_points : int, optional
        The sampler's effort. Four times as many take four times as long, and halve the error of
        the evidence. By default 100, or 400 for a mean field with up to three parameters.
    rng : int, optional
        Fixes the result. By default the scenario's seed, or else the store's, or else a fresh one.
    workers : int, optional
        Local processes. By default one per core, unless runs are too quick to gain from them.
    client : dask.distributed.Client, optional
        Runs the model on its cluster.
    store : path, optional
        A folder that keeps the work. The same call then resumes, or returns the result at once.
    progress : bool or function, optional
        As for `sweep`. The total is an estimate, which improves as the sampler goes.

    Examples
    --------
    >>> from scipy import stats
    >>> from mesa_behavior import SIR, Counts, EpidemicModel, WellMixed
    >>> town = {"disease": SIR(), "contacts": WellMixed(10_000, contact_rate=6)}
    >>> ill = Counts({10: 520, 20: 2100, 30: 2900}, in_state="I", overdispersion=0.01)
    >>> priors = {"disease.infection_probability": stats.uniform(0.01, 0.1)}
    >>> result = fit(EpidemicModel, town, priors=priors, data=ill, live_points=50, rng=1)
    >>> result.summary().round(2)["mean"].tolist()
    [0.05]
    """
    workers = worker_count(workers, client)
    job = _job(store, model, parameters, priors, data, mean_field, live_points, rng)
    with reporting(progress, "Sampling") as report:
        result = job.finish(job.stored or job.record(workers, client, report))
    for note in result.warnings:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return result


def fit_many(
    fits: Mapping[Any, Mapping[str, Any]],
    *,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
    **shared: Any,
) -> dict[Any, Fit]:
    """Several fits, with a worker for each. Each gives what `fit` would.

    Parameters
    ----------
    fits : dict
        By name, each fit's own keywords of `fit`. They overrule the shared ones, but its
        `parameters` and `priors` are added to them.
    workers, client, store, progress
        As for `fit`. The store has a folder for each name.
    **shared
        The keywords of `fit` that all have in common, `model` among them.

    Returns
    -------
    dict
        By name, as `rank` and `backtest` take it.
    """
    workers = worker_count(workers, client)
    if not (isinstance(fits, Mapping) and all(isinstance(own, Mapping) for own in fits.values())):
        raise TypeError(f"fits must look like {{'a name': {{'priors': ...}}}}, not {brief(fits)}")
    jobs, notices = {}, Notices()
    for name, own in fits.items():
        keywords = shared | dict(own)
        with within(str(name)), collected() as heard:
            for key in keywords.keys() - set(_OWN_KEYWORDS):
                raise TypeError(unknown("keyword", key, _OWN_KEYWORDS))
            for key in "parameters", "priors":
                if isinstance(shared.get(key), Mapping) and isinstance(own.get(key), Mapping):
                    keywords[key] = {**shared[key], **own[key]}
            jobs[name] = _job(None if store is None else subfolder(store, name), **keywords)
        notices.tell(heard.values())  # once, however many fits share their cause
    results = carry_out_jobs(jobs, workers, client, progress)
    for name, result in results.items():
        for note in result.warnings:
            warnings.warn(f"{name}: {note}", RuntimeWarning, stacklevel=2)
    return results


def read_fit(store: FilePath) -> Fit:
    """The fit that a store holds. Nothing is run, so it cannot `predict` or `build`."""
    if inner := sorted(Path(store).expanduser().glob("*/fit.json")):
        raise ValueError(f"{store} has a folder for each fit; name one, such as {inner[0].parent}")
    if not (Path(store).expanduser() / "fit.json").exists():
        raise FileNotFoundError(f"{store}: there is no fit here; store= or --store keeps one")
    kept = FitStore(store)
    if kept.result is None:
        raise ValueError(f"the fit in {store} is unfinished; repeat its call to resume it")
    return Fit(kept.result, None)


def _job(
    store: FilePath | None,
    model: Any = None,
    parameters: Any = None,
    priors: Any = None,
    data: Any = None,
    mean_field: bool | None = None,
    live_points: Any = None,
    rng: Any = None,
) -> Job:
    if isinstance(model, Scenario):
        data, rng = data_of(model) if data is None else data, model.seed if rng is None else rng
        own = sampler_settings(model)
        mean_field = own.get("mean_field") if mean_field is None else mean_field
        live_points = own.get("live_points") if live_points is None else live_points
    solved = mean_field is None or bool(mean_field)
    problem = Problem(model, parameters, own_priors(model, priors), data, solved)
    return Job(problem, rng, live_points, store)

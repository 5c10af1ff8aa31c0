"""A model, its priors and its data, checked against each other, and their likelihood."""

from __future__ import annotations

import copy
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.experiments.checks import check_names
from mesa_behavior.experiments.fingerprint import Describer
from mesa_behavior.fitting.data import Counts, Data
from mesa_behavior.fitting.hindsight import known_at
from mesa_behavior.fitting.priors import Priors, is_prior, spelled_out
from mesa_behavior.fitting.simulator import Run, Simulator, resolved
from mesa_behavior.fitting.windows import Windows, moment

_TRIALS = 300  # draws from the priors, before a likelihood counts as nowhere finite
_LEAST_AGENTS = 0.1  # or one late case would rule out every run that had ended


class Problem:
    """Making one refuses whatever can be refused without sampling."""

    def __init__(
        self, model: Any, parameters: Any, priors: Any, data: Any, mean_field: bool
    ) -> None:
        self.data = _as_data(data)
        own = spelled_out(priors, *resolved(model, parameters))
        build, keywords = resolved(model, parameters, list(own))
        check_names(build, [*keywords, *own])
        self.simulator = Simulator(build, keywords, list(own), mean_field)

        uses = Counter(key for each in self.data for key, v in each.settings.items() if is_prior(v))
        self._fitted_settings: list[dict[str, str]] = []
        for position, each in enumerate(self.data):
            keys = [key for key, value in each.settings.items() if is_prior(value)]
            names = {k: k if uses[k] == 1 and k not in own else f"{k}_{position}" for k in keys}
            own |= {name: each.settings[key] for key, name in names.items()}
            self._fitted_settings.append(names)
        if not own:
            raise ValueError("there is nothing to fit; give priors={'a name': a distribution}")
        self.priors = Priors(own)
        with warnings.catch_warnings(action="ignore"):  # what far ends warn of is no news
            middle = self.priors.check(self._build_on_trial)

        built = self.simulator.model(middle, 0)
        self.start = built.composition.start
        self.windows: list[Windows] = []
        run = self.simulator.run(middle, 1, 0)
        for position, each in enumerate(self.data):
            with within(self._called(position)):
                self.windows.append(each.windows(self.start))
                if not isinstance(each, Counts):
                    run.curve(each.of)
                elif each.state not in (built.disease.states if each.entering else run.kinds):
                    raise ValueError(unknown("state", each.state, built.disease.states))
        with warnings.catch_warnings(action="ignore"):
            self._require_finite()

    def _called(self, position: int) -> str:
        label = self.data[position].label
        return f"the data ({label})" if len(self.data) == 1 else f"data[{position}] ({label})"

    def _build_on_trial(self, values: Mapping[str, Any]) -> None:
        self.simulator.model(values, 0)
        for each, settings in zip(self.data, self.settings(values), strict=True):
            for key, value in settings.items():
                each.checked(key, value)

    @property
    def steps(self) -> int:
        """The time of the last observation."""
        return max(int(windows.ends[-1]) for windows in self.windows)

    def settings(self, values: Mapping[str, Any]) -> Iterator[dict[str, float]]:
        """Those of each series, with the fitted ones filled in."""
        for each, names in zip(self.data, self._fitted_settings, strict=True):
            yield each.settings | {key: values[name] for key, name in names.items()}

    def log_likelihood(self, point: Array, seed: int) -> float:
        values = self.priors.values(point)
        run = self.simulator.run(values, self.steps, seed)
        total = float(sum(terms.sum() for terms in self._terms(run, values, _LEAST_AGENTS)))
        return total if total < math.inf else -math.inf  # a run that broke down gives NaN

    def _terms(self, run: Run, values: Mapping[str, Any], least_agents: float) -> Iterator[Array]:
        for each, windows, own in zip(self.data, self.windows, self.settings(values), strict=True):
            expected = each.expected(run, windows, run.people, own)
            if run.agents and isinstance(each, Counts):
                per_agent = own["reporting"] * run.people / run.agents
                expected = np.maximum(expected, least_agents * per_agent)
            yield each.log_likelihoods(windows.observed, expected, own)

    def _require_finite(self) -> None:
        generator, refusal = np.random.default_rng(0), None
        possible = np.zeros(sum(len(windows.ends) for windows in self.windows), int)
        for seed in range(_TRIALS):
            values = self.priors.values(generator.random(len(self.priors.names)))
            try:
                run = self.simulator.run(values, self.steps, seed)
            except (ValueError, ArithmeticError) as error:
                refusal = refusal or error
                continue
            finite = np.isfinite(np.concatenate(list(self._terms(run, values, 0))))
            possible += finite
            if finite.all() or (run.agents and possible.all()):
                return
        if refusal is not None and not possible.any():
            raise refusal
        places = [(at, row) for at, own in enumerate(self.windows) for row in range(len(own.ends))]
        position, row = places[possible.argmin()]
        windows = self.windows[position]
        raise ValueError(
            f"the likelihood is zero at all of {_TRIALS} draws from the priors: "
            f"{self._called(position)} has {windows.observed[row]:,g} at "
            f"{moment(windows.ends[row], self.start)}, where the model has nobody; start the model "
            "earlier, widen the priors, or leave that observation out"
        )

    def known_at(self, origin: int) -> Problem:
        """The same problem as it stood at a time: no later observation, and no later input."""
        earlier = copy.copy(self)
        earlier.windows = [windows.where(windows.ends <= origin) for windows in self.windows]
        for position, windows in enumerate(earlier.windows):
            if not len(windows.ends):
                raise ValueError(
                    f"{self._called(position)} has no observation by {moment(origin, self.start)}; "
                    "choose a later origin"
                )
        old = self.simulator
        keywords = known_at(old.keywords, origin, self.start)
        values = self.priors.values(np.full(len(self.priors.names), 0.5))
        names = [name for name in old.names if _reaches(keywords, name, values[name])]
        earlier.simulator = Simulator(old.build, keywords, names, old.mean_field)
        return earlier

    def described(self) -> dict[str, Any]:
        """All that the posterior depends on, for a store to compare."""
        fingerprint = Describer().setting
        data = {
            str(position): {
                "type": f"{type(each).__name__}({each.label})",
                "observations": fingerprint([windows.observed, np.concatenate(windows.times)]),
                "periods": fingerprint(windows.sizes),
                **{key: fingerprint(value) for key, value in each.settings.items()},
            }
            for position, (each, windows) in enumerate(zip(self.data, self.windows, strict=True))
        }
        return {
            "model": fingerprint(self.simulator.build),
            "parameters": {k: fingerprint(v) for k, v in self.simulator.keywords.items()},
            "priors": {k: fingerprint(v) for k, v in self.priors.distributions.items()},
            "order of priors": self.priors.names,
            "series": data,
            "mean_field": self.simulator.mean_field,
        }


def _reaches(keywords: Mapping[str, Any], name: str, value: Any) -> bool:
    """A fitted value of an input is gone if its time has been cut off."""
    try:
        with_dotted(keywords, {name: value})
    except ValueError as error:
        return "unknown key" not in str(error)
    return True


def _as_data(data: Any) -> list[Any]:
    data = [data] if isinstance(data, Data) else data
    if not (isinstance(data, Sequence) and data and all(isinstance(each, Data) for each in data)):
        raise TypeError(
            "data must be Counts(series, ...), Levels(series, ...) or a list of them, "
            f"not {brief(data)}"
        )
    return list(data)

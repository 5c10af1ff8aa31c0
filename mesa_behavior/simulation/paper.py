"""The base of published models: named parameters, presets and a mean-field companion."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By
from mesa_behavior.base.curves import as_curves, kinds_by_order
from mesa_behavior.base.edits import warn_unused
from mesa_behavior.base.messages import unknown
from mesa_behavior.base.parameters import Parameter, count, is_distribution
from mesa_behavior.base.part import Part
from mesa_behavior.engine.random import as_seed
from mesa_behavior.parts.contacts.fixed import as_contacts
from mesa_behavior.parts.policy import PolicyLike, fresh_policy, level_of
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.companion import extinction_floor, flows_from
from mesa_behavior.simulation.display import model_html
from mesa_behavior.simulation.model import EpidemicModel


class PaperModel(Part, EpidemicModel):
    """A model with flat, named parameters. Declare them, and write `parts`.

    Besides its own parameters, each takes `policy`, `agent_class` and `rng`, as `EpidemicModel`
    does. Parameters that it shares with its behavior can be changed during a run.

    Attributes
    ----------
    presets : dict
        Named sets of parameters.
    """

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    other_keywords = ("policy", "agent_class", "rng")
    network_keyword: ClassVar[str | None] = None  # what the command's --network sets

    def __init__(
        self,
        *args: Any,
        policy: PolicyLike = None,
        agent_class: type[EpidemicAgent] | None = None,
        rng: Any = None,
        **parameters: Any,
    ) -> None:
        self.configure_parameters(args, parameters)
        self.seed = as_seed(rng)
        parts = self.parts()
        if "n" in self.declared:  # a user's own network sets it
            parts["contacts"] = as_contacts("contacts", parts["contacts"])
            self.parameter_values["n"] = parts["contacts"].n
        if policy is not None:
            parts["policy"] = policy
        EpidemicModel.__init__(self, **parts, agent_class=agent_class, rng=self.seed)

    __init__.takes_declared = True  # type: ignore[attr-defined]

    @classmethod
    def preset(cls, name: str, /, **changes: Any) -> Self:
        """The model with a named set of parameters, and any changes to it."""
        return cls(**cls.preset_values(name) | changes)

    @classmethod
    def preset_values(cls, name: str) -> dict[str, Any]:
        if not isinstance(name, str) or name not in cls.presets:
            raise ValueError(unknown("preset", name, cls.presets))
        return dict(cls.presets[name])

    def _repr_html_(self) -> str:
        return model_html(self)

    def parts(self) -> dict[str, Any]:
        """The keywords of the `EpidemicModel` that these parameters describe."""
        raise NotImplementedError(f"{type(self).__name__} must define parts()")

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        """The mean-field columns at times 0 to `steps`.

        It may stop early once the share infected is below `floor`.
        """
        raise NotImplementedError(f"{type(self).__name__} has no mean-field companion")

    def mean_field(
        self, steps: int | None = None, *, flows: bool = False, by: str | None = None
    ) -> pd.DataFrame:
        """The equations of `companion`, in the columns of `run()`. See `EpidemicModel.mean_field`.

        A model that defines no companion has the mean field of its parts.
        """
        if type(self).companion is PaperModel.companion:
            return super().mean_field(steps, flows=flows, by=by)
        if by is not None:
            raise ValueError(
                f"the equations of {type(self).__name__} have no groups; "
                "use EpidemicModel(**model.parts()).mean_field(by=...)"
            )
        floor = extinction_floor(self.composition)
        if steps is not None:
            columns = dict(self.companion(count("steps", steps), -1.0))
        else:
            columns = dict(self.companion(self.step_limit, floor))
            states = np.array(self.disease.states)[self.disease.infected]
            over = np.flatnonzero(sum(columns[state] for state in states) <= floor)
            if len(over):
                columns = {name: values[: over[0] + 1] for name, values in columns.items()}
            else:
                self.warn_of_limit()
        if flows:
            return flows_from(columns, self.disease)
        if self.composition.behavior is not None:
            columns.setdefault("policy", np.zeros(len(columns["prevalence"])))
        curves = as_curves(columns, kinds_by_order(columns))
        curves.attrs["extinction_floor"] = floor
        return curves

    def build_part(self, part: type[Any], **more: Any) -> Any:
        """A part, given every parameter of ours that has the name of one of its own."""
        shared = {k: v for k, v in self.parameter_values.items() if k in part.declared}
        for name in sorted(shared.keys() & set(part.later_names) - more.keys()):
            if not self.is_built_in(name):  # it may be older than the part's, and mean another
                del shared[name]
                warn_unused(
                    f"{name} is kept as an attribute of your own; to give it to the "
                    f"{part.__name__}, declare it as {name} = {part.__name__}.{name}"
                )
        return part(**shared | more)

    @staticmethod
    def size_unused(values: Mapping[str, Any], network: Any) -> dict[str, str]:
        """For `unused_parameters`: a user's own network sets `n`."""
        size = getattr(network, "n", values["n"])
        return (
            {}
            if size == values["n"]
            else {"n": f"with your own network, which has {size:,} people"}
        )

    def check_assignment(self, name: str, value: Any) -> None:
        """`EpidemicModel` does that."""

    def _name_in_behavior(self, parameter: Parameter) -> str | None:
        behavior = self.composition.behavior
        declared = {} if behavior is None else behavior.declared
        return next((name for name, own in declared.items() if own.is_same_as(parameter)), None)

    def change_parameter(self, parameter: Parameter, value: Any) -> None:
        if (name := self._name_in_behavior(parameter)) is None:
            super().change_parameter(parameter, value)
        else:
            setattr(self.behavior, name, value)

    def note_behavior_change(self, parameter: Parameter, value: Any) -> None:
        for name, own in self.declared.items():
            if own.is_same_as(parameter):
                self.parameter_values[name] = self.given_parameters[name] = value

    def shared_values(self, *names: str) -> dict[str, Any]:
        """Present values for the theory, which describes agents who are all alike."""
        values = {}
        for name in names:
            value, several = self.parameter_values[name], self.declared[name].kind == "numbers"
            behavior, shared = self.present_behavior, self._name_in_behavior(self.declared[name])
            if behavior is not None and shared is not None:
                value = behavior.parameters[shared]
            entries = value if isinstance(value, tuple) else [value]
            by_group = any(isinstance(entry, By) for entry in entries)
            if by_group or is_distribution(value) or np.ndim(value) > several:
                raise ValueError(
                    f"{name} differs between agents, and the theory is for agents who are alike; "
                    "give it one value"
                )
            values[name] = tuple(np.asarray(value).tolist()) if several else value
        return values

    def refuse_policy(self) -> None:
        if self.policy is not None:
            raise ValueError(
                f"the theory of {type(self).__name__} has no policy; leave policy out, "
                "or run the agents"
            )

    def companion_policy(self) -> Callable[[int, float], float]:
        """u as a function of time and the companion's prevalence."""
        policy = fresh_policy(self.policy, self.composition.start)

        def level(time: int, prevalence: float) -> float:
            stand_in = SimpleNamespace(steps=time, time=time, prevalence=prevalence, n=self.n)
            try:
                return level_of(policy, stand_in, time)
            except AttributeError as error:
                raise ValueError(
                    "in mean_field(), a policy function can read only steps, prevalence and n "
                    f"({error})"
                ) from error

        return level

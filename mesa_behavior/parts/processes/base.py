"""The base of every process."""

from __future__ import annotations

from typing import Any

from mesa_behavior.base.inputs import Timeline
from mesa_behavior.parts.actor import Actor


class Process(Actor):
    """Acts on people in every step, after their decisions and before transmission.

    Subclass it, declare its parameters and state as a behavior does, and write `act`. The means of
    its state become curves. Each model works on its own copies, `model.processes`.

    Examples
    --------
    >>> class Screening(Process):
    ...     coverage = Parameter(0.1, "Share of people tested in a step", low=0, high=1)
    ...
    ...     def act(self):
    ...         people = self.people
    ...         found = people.in_state("I") & (people.uniform() < self.coverage)
    ...         people.column("infectivity")[found] = 0
    """

    def act(self) -> None:
        """Change health, immunity or any column, through `self.people`."""
        raise NotImplementedError(f"{type(self).__name__} must define act(self)")

    def curves(self) -> dict[str, float]:
        """The process's own columns: by default the means of its state."""
        return self.state_means()

    def can_still_infect(self) -> bool:
        """Whether it may yet bring the disease back, so that `run()` must not stop."""
        return False

    def is_endless(self, start: Any) -> bool:
        """Whether it can infect for ever, so that `run()` should give up sooner."""
        return False

    def in_agents(self, name: str) -> float:
        """The present value of a parameter that counts real people and may vary in time."""
        people = self.people
        return self.timeline(name).at(people.time) * (people.n / people.population_size)

    def timeline(self, name: str) -> Timeline:
        known: dict[str, Any] = self.__dict__.setdefault("_timelines", {})
        if name not in known or known[name].value is not self.parameters[name]:
            known[name] = Timeline(self.parameters[name], self.people.start, 0.0, name)
        return known[name]

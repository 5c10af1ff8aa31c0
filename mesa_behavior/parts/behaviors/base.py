"""The base of every decision rule."""

from __future__ import annotations

from typing import Any, ClassVar

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.decisions import DecisionEvents
from mesa_behavior.parts.actor import Actor, State
from mesa_behavior.parts.awareness import Observation


class Behavior(Actor):
    """A decision rule. Subclass it, declare its parameters and state, and write `decide`.

    Attributes
    ----------
    activity, susceptibility, infectivity : ndarray
        The columns that `decide` writes. They start at 1 and keep what was last written.
    model : EpidemicModel
        Each model works on its own copy of the behavior, `model.behavior`.
    people : People
        What it may see and do.

    Notes
    -----
    The mean field calls `mean_field_decide(seen)`, `mean_field_setup()` and
    `mean_field_after_step()` in place of the methods without that prefix, if a subclass defines
    them. `mean_field_form()` may return a compiled `MeanFieldForm` instead.

    Examples
    --------
    >>> class Avoidance(Behavior):
    ...     strength = Parameter(20, "How strongly prevalence deters", low=0)
    ...
    ...     def decide(self, seen):
    ...         self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)
    """

    activity = State(1, "Scales an agent's contacts, both ways")
    susceptibility = State(1, "Scales its chance of being infected by a contact")
    infectivity = State(1, "Scales its chance of infecting a contact", curve=False)

    reads_neighbors: ClassVar[bool | None] = None
    """Whether it looks at what neighbors do. With None, the model finds out in the first step."""

    changes_activity: ClassVar[bool | None] = None
    """Whether it writes `activity`. With None, it may."""

    parameters_may_differ = True

    def decide(self, seen: Observation) -> None:
        """Write `activity`, `susceptibility` or `infectivity`, for all agents at once."""
        raise NotImplementedError(f"{type(self).__name__} must define decide(self, seen)")

    def after_step(self) -> None:
        """React to this step's infections and recoveries, before the curves are recorded."""

    def curves(self) -> dict[str, float]:
        """The behavior's own columns: by default the means of its state and two factors."""
        mean = self.people_at_work().mean
        return {name: mean(name) for name in ("activity", "susceptibility")} | self.state_means()

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        """What the options were worth to one agent. By default, its declared state."""
        return {name: getattr(self, name)[index].item() for name in self.declared_states}

    def uniform(self, purpose: str | None = None) -> Array:
        """One draw in (0, 1) per agent, fixed by the seed and the time.

        Each call gives new draws, except that one named `purpose` repeats within a step.
        """
        return self.people_at_work().uniform(purpose)

    def neighbor_mean(self, values: Any) -> Array:
        """The mean of a per-agent array over each agent's neighbors; 0 for those with none.

        Neighbors are those in the model's `influence` network, or else in its contact network.
        Without either, everyone is a neighbor.
        """
        return self.people_at_work().neighbor_mean(values)

    def rule_of(self, index: int) -> Behavior | None:
        """The behavior that one agent follows."""
        return self

    def decision_events(self) -> DecisionEvents | None:
        """Decisions for the continuous clock to run within the coming step."""
        return None

    def activity_on_entering(self) -> Array | None:
        """For the continuous clock: the activity taken up on entering each state, or NaN.

        One row per state, and one column per agent or a single one for all.
        """
        return None

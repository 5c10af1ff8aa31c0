"""What a user changes on a model once it is built, or on the parts that it was built from."""

from __future__ import annotations

from typing import Any

from mesa_behavior.base.edits import is_edited, is_ours, note_copied, warn_unused
from mesa_behavior.parts.actor import Actor
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.policy import Levels
from mesa_behavior.simulation import assembly

_FIXED = (
    *("influence", "initial_infected", "initial_states", "immunity", "processes", "attributes"),
    *("group_by", "start", "population_size"),
)


def takes_over(model: Any, name: str, value: Any, method: str | None) -> bool:
    """Apply an assignment, or warn if it will have no effect. False has it stored as usual.

    `method` is the model's own that made it, if one did. A name that a subclass declares, or
    sets in its `__init__`, is that class's own: it may be older than our use of the name.
    """
    declared = any(name in vars(base) for base in type(model).__mro__ if not is_ours(base))
    if method == "__init__":
        if name == "transmission_factor" and not declared:
            warn_unused(
                "transmission_factor is kept as an attribute of your own; to have it scale "
                "transmission, pass it to super().__init__"
            )
    elif "composition" not in vars(model):
        pass
    elif name in ("seed", "rng") and method is None:
        warn_unused(f"setting {name} has no effect on a built model; call reset_rng(seed)")
    elif name == "agent_class" and model.agents_are_built:
        warn_unused("agent_class has no effect once the agents are built; pass it to a new model")
    elif declared or name in vars(model) or hasattr(getattr(type(model), name, None), "__set__"):
        pass
    elif name == "transmission_factor":
        model.transmission_timeline = assembly.factor_timeline(value, model.composition.start)
        return True
    elif name in _FIXED:
        warn_unused(str(assembly.fixed_in_model(name)))
    elif method is None and (place := place_of(model, name)):
        warn_unused(f"setting {name} on the model has no effect; {place}")
    return False


def place_of(model: Any, name: str) -> str | None:
    """Where a parameter of this name can be set, if one of the model's parts has one."""
    parts = model.composition
    if any(name in rule.declared for rule in parts.rules):
        return "set it on model.behavior"
    if any(name in process.declared for process in parts.processes):
        return "set it on one of model.processes"
    if name == "weights" and parts.contacts.editable():
        return "set it on model.contacts"
    fixed = {"disease": [parts.disease], "awareness": [parts.awareness]}
    for role, own in (
        fixed | {"contacts": parts.contacts.leaves(), "policy": [model.policy]}
    ).items():
        for part in own:
            if name in (*getattr(part, "declared", ()), *getattr(part, "fixed_attributes", ())):
                return f"it belongs to the {role}, so build that anew"
    return None


class Originals:
    """What a model was given and works on a copy of. Later edits to these do not reach it."""

    def __init__(self, behavior: Any, processes: Any, contacts: Any, policy: Any) -> None:
        given = [behavior, *(behavior.member_parts() if behavior else ())]
        self._watched: list[tuple[str, Any]] = [
            (place, part)
            for place, parts in {"behavior": given, "processes": assembly.listed(processes)}.items()
            for part in parts
            if isinstance(part, Actor) and not part.is_in_a_model
        ]
        if isinstance(contacts, Contacts):
            self._watched += [("contacts.weights", weights) for weights in contacts.editable()]
        if isinstance(levels := getattr(policy, "levels", None), Levels):
            self._watched.append(("policy.levels", levels))
        for _, original in self._watched:
            note_copied(original)

    def warn_of_edits(self) -> None:
        for place, original in self._watched:
            if is_edited(original):
                self._watched = [entry for entry in self._watched if entry[1] is not original]
                warn_unused(
                    f"a part was changed after this model was built from it, which has no effect "
                    f"on the model's own copy; make the change on model.{place}"
                )

"""The tools for writing a compiled rule, or a model with flat parameters.

The papers' models use these and the names of `mesa_behavior`, and nothing else.
"""

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.curves import incidence_of
from mesa_behavior.base.parameters import checked, probability
from mesa_behavior.engine.bits import clear_flags, flagged
from mesa_behavior.engine.decisions import DecisionEvents
from mesa_behavior.engine.jit import at, callback, inline, kernel, prefetch, vectorized
from mesa_behavior.engine.random import uniforms
from mesa_behavior.mean_field.form import Classes, MeanFieldForm
from mesa_behavior.parts.contacts.base import POPULATION_SIZE
from mesa_behavior.parts.contacts.static import network_parameter
from mesa_behavior.simulation.assembly import INITIAL_INFECTED

__all__ = [
    "INITIAL_INFECTED",
    "POPULATION_SIZE",
    "Array",
    "Classes",
    "DecisionEvents",
    "MeanFieldForm",
    "PerAgent",
    "at",
    "callback",
    "checked",
    "clear_flags",
    "flagged",
    "incidence_of",
    "inline",
    "kernel",
    "network_parameter",
    "prefetch",
    "probability",
    "uniforms",
    "vectorized",
]

"""A composition's people, sorted into strata by all that its parts tell them apart by."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By
from mesa_behavior.base.inputs import Timeline
from mesa_behavior.base.parameters import Parameter, is_distribution
from mesa_behavior.mean_field.channels import Layer, layers_of
from mesa_behavior.mean_field.courses import Courses
from mesa_behavior.mean_field.reproduction import Reproduction
from mesa_behavior.mean_field.strata import (
    Attribute,
    ByGroup,
    ByPerson,
    Strata,
    Trait,
    drawn_from,
    stratify,
)
from mesa_behavior.parts.attributes import GROUP
from mesa_behavior.parts.contacts.matrix import ContactMatrix
from mesa_behavior.parts.diseases.base import Disease

Parts = Any  # a model's `composition`, which belongs to the layer above


class Sorting:
    """Gathers traits, beginning with those of the contacts and the disease. Then call `sort`."""

    strata: Strata

    def __init__(self, parts: Parts) -> None:
        self._parts, self._attributes = parts, parts.attributes
        self.layers = layers_of(parts.contacts)
        self._traits: dict[Hashable, Any] = {}
        for layer in self.layers:
            self.add(layer.traits(self.trait_of))
        self.tell_apart(parts.disease.depends_on)
        if self._attributes.matrix_groups is not None:
            self.tell_apart([GROUP])

    def tell_apart(self, attributes: Iterable[str]) -> None:
        for name in attributes:
            self._traits[Attribute(name)] = self._by(
                name, np.arange(len(self._attributes.groups(name)))
            )

    def _by(self, attribute: str, values: Array) -> Trait:
        if self._attributes.is_per_person(attribute):
            return ByPerson(values[self._attributes.codes(attribute)], exact=True)
        return ByGroup(values)

    def trait_of(self, parameter: Parameter, value: Any) -> Any:
        """A checked per-agent value as a trait, or as the number that all share."""
        if isinstance(value, By):
            groups = self._attributes.groups(value.attribute)
            return self._by(value.attribute, np.array(value.for_groups(parameter.name, groups)))
        if is_distribution(value):
            return drawn_from(value, lambda draws: _within_range(parameter, draws))
        if isinstance(value, np.ndarray | pd.Series):
            contacts, single = self._parts.contacts, _single(parameter)
            return ByPerson(single.for_population(value, contacts.n, contacts.labels, _no_draws))
        return value

    def add(self, traits: Mapping[Hashable, Any]) -> None:
        """Those that are numbers need no strata, and `values` gives them back."""
        self._traits |= traits

    def sort(self) -> Sorting:
        traits = {key: trait for key, trait in self._traits.items() if isinstance(trait, Trait)}
        matrices = [own.contacts for own in self.layers if isinstance(own.contacts, ContactMatrix)]
        sizes = matrices[0].sizes.to_numpy() if matrices else np.ones(1)
        shares = sizes / sizes.sum()
        self.strata = stratify(traits, shares, lambda: self._attributes.codes(GROUP))
        self.course_of = np.zeros(len(self.strata), np.int64)  # as a position in `variants`
        if names := self._parts.disease.depends_on:
            cells = self._attributes.cells(names).codes
            position = {
                codes: cell for cell, codes in enumerate(zip(*map(cells.get, names), strict=True))
            }
            self.course_of[:] = [position[own] for own in zip(*map(self.codes, names), strict=True)]
        return self

    def values(self, key: Hashable) -> Array:
        """A trait's value in each stratum."""
        if key in self.strata.values:
            return self.strata.values[key]
        return np.full(len(self.strata), self._traits[key], float)

    def codes(self, attribute: str) -> Array:
        """Each stratum's position among the groups of an attribute that was told apart."""
        return self.strata.values[Attribute(attribute)].astype(np.int64)

    def courses(self, disease: Disease) -> Courses:
        progressions = [own.progression for own in disease.variants or [disease]]
        return Courses.of(progressions, self._parts.clock == "continuous")

    def weights(self, layer: Layer, steps: int) -> Array:
        """A layer's weight at the times 0 to `steps`."""
        weights = np.ones(steps + 1)
        for weight in layer.weights:
            weights *= Timeline(weight, self._parts.start, 1.0).over(steps + 1)
        return weights

    def reproduction(self, disease: Disease, courses: Courses | None = None) -> Reproduction:
        layers = [(layer, float(self.weights(layer, 0)[0])) for layer in self.layers]
        courses = courses or self.courses(disease)
        return Reproduction(disease, courses, self.course_of, self.strata, layers)


def _single(parameter: Parameter) -> Parameter:
    """The parameter, or one entry of it where it holds several numbers."""
    if parameter.kind != "numbers":
        return parameter
    return parameter.but(name=parameter.name, default=0.0, length=None)


def _within_range(parameter: Parameter, draws: Array) -> Array:
    if parameter.kind == "flag":
        return draws.astype(bool)
    try:
        return _single(parameter).check(np.rint(draws) if parameter.integer else draws)
    except ValueError as error:
        raise ValueError(f"{error}; use a distribution within that range") from None


def _no_draws(purpose: str) -> Any:
    raise AssertionError("an array is never drawn")

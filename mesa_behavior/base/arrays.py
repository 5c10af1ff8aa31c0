"""The types of per-agent values."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
"""A NumPy array of any type."""

PerAgent = Any
"""A number shared by everyone, or an array with one value per agent. Read it with `at`."""


def read_only(array: Array) -> Array:
    """A view that refuses edits, since they would go unnoticed."""
    view = array.view()
    view.flags.writeable = False
    return view

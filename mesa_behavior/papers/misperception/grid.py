"""A costly function at many points, from its values on a grid, by cubic interpolation."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from mesa_behavior.extending import Array, PerAgent, at, kernel

TOLERANCE = 1e-4
_FEWEST_NODES = 7  # along an axis
_MOST_NODES = 50_000
_MOST_AXES = 4  # with more, interpolating costs as much as solving
_BATCH = 256


def interpolated(
    function: Callable[[Array], Array], coordinates: Sequence[Array], result: PerAgent
) -> Array:
    """The function at each point, or NaN where the grid cannot give it within `TOLERANCE`.

    `function` takes a row of coordinates per point, none negative, and gives a row of results.
    `result` is the position of the one that each point wants. The nodes are even in the square
    root of each coordinate, and there are never more than a quarter as many as points.
    """
    count = len(coordinates[0])
    ends = np.sqrt([(values.min(), values.max()) for values in coordinates], dtype=float)
    shape, table = np.full(len(coordinates), _FEWEST_NODES), None
    while shape.prod() <= min(count / 4, _MOST_NODES) and len(shape) <= _MOST_AXES:
        axes = [
            np.linspace(ends[axis, 0], ends[axis, 1], size) ** 2 for axis, size in enumerate(shape)
        ]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
        table = function(nodes).reshape(*shape, -1)
        errors = np.array([_error_along(axis, table) for axis in range(len(shape))])
        doubtful = errors.sum(axis=0) > TOLERANCE
        table[doubtful] = np.nan
        if doubtful.mean() * count <= len(nodes):  # refining would cost more than it saves
            break
        # Errors fall as the fourth power of the spacing. Each axis gets a share of the tolerance.
        excess = errors.reshape(len(shape), -1).max(axis=1) * len(shape) / TOLERANCE
        shape = np.ceil(shape * np.where(excess > 1, np.minimum(1.2 * excess**0.25, 3), 1))
        shape = shape.astype(int)
    if table is None:
        return np.full(count, np.nan)
    by_result = np.ascontiguousarray(np.moveaxis(table, -1, 0))
    sizes, places = np.array(table.shape[:-1]), np.empty((len(ends), count), np.float32)
    for values, (low, high), size, place in zip(coordinates, ends, sizes, places, strict=True):
        _locate(values, low, (size - 1) / (high - low or 1), place)
    return _cubic(by_result.ravel(), sizes, places, result)


def _error_along(axis: int, table: Array) -> Array:
    """A cubic errs by up to 1/24 of the fourth difference. This allows twice as much."""
    nearest = np.clip(np.arange(table.shape[axis]) - 2, 0, table.shape[axis] - 5)
    return abs(np.diff(table, 4, axis)).take(nearest, axis) / 12


@kernel
def _locate(values: Array, low: float, nodes_per_unit: float, places: Array) -> None:
    for point in range(len(values)):
        places[point] = (np.sqrt(np.float64(values[point])) - low) * nodes_per_unit


@kernel
def _cubic(table: Array, sizes: Array, places: Array, result: PerAgent) -> Array:
    """Lagrange's weights on four nodes along each axis, in batches so that they vectorize."""
    last, total = len(sizes) - 1, sizes.prod()
    values, weights = np.zeros(places.shape[1]), np.empty((len(sizes), 4, _BATCH))
    first, outer = np.empty(_BATCH, np.int32), np.empty(_BATCH)
    for start in range(0, len(values), _BATCH):
        sums = values[start : start + _BATCH]
        first[:] = 0
        for axis, size in enumerate(sizes):
            place, own = places[axis, start:], weights[axis]
            for k in range(len(sums)):
                node = np.int32(min(max(place[k] - 1.0, 0.0), size - 4.0))
                first[k], x = first[k] * np.int32(size) + node, np.float64(place[k]) - node
                middle, edges = (x - 1) * (x - 2) * (1 / 6), x * (x - 3) * 0.5
                own[0, k], own[3, k] = middle * (3 - x), middle * x
                own[1, k], own[2, k] = edges * (x - 2), edges * (1 - x)
        for k in range(len(sums)):
            first[k] += at(result, start + k) * total
        for corner in range(4**last):
            outer[:], offset = 1.0, 0
            for axis in range(last):
                step = corner >> 2 * axis & 3
                offset = (offset + step) * sizes[axis + 1]
                for k in range(len(sums)):
                    outer[k] *= weights[axis, step, k]
            for k in range(len(sums)):
                along = 0.0
                for step in range(4):
                    along += weights[last, step, k] * table[np.uint32(first[k] + offset + step)]
                sums[k] += outer[k] * along
    return values

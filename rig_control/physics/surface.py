"""Evaluating a slow, smooth function of two variables on long arrays."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from rig_control.arrays import Floats

_DIRECT_BELOW = 500
_DEGREE = 7
_TOLERANCE = 1e-8


def on_many(exact: Callable[[Floats, Floats], Floats], a: Floats, b: Floats) -> Floats:
    """Return exact(a, b) for finite 1-D arrays, to 1e-8 of its size.

    Long arrays go through a Chebyshev surface over their bounding box. The surface is used only if it
    matches `exact` between its nodes and on the edges; otherwise the box is halved.
    """
    if len(a) < _DIRECT_BELOW:
        return exact(a, b)
    middle = [(v.max() + v.min()) / 2 for v in (a, b)]
    half = [(v.max() - v.min()) / 2 for v in (a, b)]

    def sample(nodes: Floats) -> Floats:
        u, v = np.meshgrid(nodes, nodes, indexing="ij")
        return exact(middle[0] + half[0] * u.ravel(), middle[1] + half[1] * v.ravel()).reshape(u.shape)

    nodes, between = chebyshev.chebpts1(_DEGREE + 1), chebyshev.chebpts2(_DEGREE + 2)
    inverse, basis = (
        np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE)),
        chebyshev.chebvander(between, _DEGREE),
    )
    coefficients = inverse @ sample(nodes) @ inverse.T
    truth = sample(between)
    if np.abs(basis @ coefficients @ basis.T - truth).max() <= _TOLERANCE * np.abs(truth).max():
        u, v = (
            chebyshev.chebvander((values - m) / (h or 1.0), _DEGREE)
            for values, m, h in zip((a, b), middle, half, strict=True)
        )
        return np.asarray(np.einsum("ij,ij->i", u @ coefficients, v))
    axis = int(np.abs(coefficients[:, -1]).sum() > np.abs(coefficients[-1]).sum())
    lower = (a, b)[axis] < middle[axis]
    if not lower.any():
        return exact(a, b)
    result = np.empty_like(a)
    for part in (lower, ~lower):
        result[part] = on_many(exact, a[part], b[part])
    return result

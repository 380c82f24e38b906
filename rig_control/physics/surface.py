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
            chebyshev.chebvander((values - m) / (h or 1.0), _DEGREE).T
            for values, m, h in zip((a, b), middle, half, strict=True)
        )
        # A matrix product would wake the threads of BLAS, which cost more than they save here.
        return np.asarray(np.einsum("jn,jn->n", np.einsum("ij,in->jn", coefficients, u), v))
    if np.isfinite(coefficients).all():
        axis = int(np.abs(coefficients[:, -1]).sum() > np.abs(coefficients[-1]).sum())
    else:  # halve across the edge of the function's domain
        lost = np.isnan(truth)
        axis = int((lost[:, 1:] != lost[:, :-1]).sum() > (lost[1:] != lost[:-1]).sum())
    halves = [(a, b)[each] < middle[each] for each in (axis, 1 - axis)]
    lower = next((part for part in halves if part.any()), None)
    if lower is None:  # the states are all one
        return np.full(len(a), exact(a[:1], b[:1])[0])
    result = np.empty_like(a)
    for part in (lower, ~lower):
        result[part] = on_many(exact, a[part], b[part])
    return result

#!/usr/bin/env python3
"""Solves benchmark B2 or B3 with igaops, and prints its figures as JSON: igaops_peer.py DIMENSION

Needs `pip install igaops==0.1.0`. The patches' operators are matrix-free, with three Gauss points in 2D and weighted
quadrature in 3D, which were its fastest rules. They are glued into one tensor grid, whose fast diagonalization
preconditions CG.
"""

import json
import resource
import sys
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse.linalg as sla
from igaops.fastdiag.preconditioner import SingleFastDiagonalization
from igaops.geometry.mixin.operations import Operations as Geometry
from igaops.operators import BsplineOperations as Splines
from igaops.operators import MatrixFree
from igaops.operators import NurbsOperations as Nurbs
from igaops.quadrature import StandardGauss, WeightedQuadrature
from igaops.quadrature.utils.operations import Operations as Basis
from numpy.typing import NDArray

Array = NDArray[np.float64]
Cell = tuple[int, ...]

d = int(sys.argv[1])
split, n = (3, 128) if d == 2 else (2, 16)
a, b, c = (1.5 * np.pi, 3 * np.pi, 0) if d == 2 else (np.pi, np.pi, 2 * np.pi)


def exact(x: Array) -> Any:
    return np.sin(a * x[0]) * np.sin(b * x[1]) * (np.cos(c * x[2]) if d == 3 else 1)


def net(cell: Cell) -> tuple[Array, Array]:
    """The points and weights of the patch at ([z,] angle, radius)."""
    arc, points = np.array([[1, 0, 1], [0.5**0.5] * 3, [0, 1, 1]]), []
    for k, j, i in np.ndindex(d - 1, 3, 2):
        s, t, r = (cell[-2] + (j > 1)) / split, (cell[-2] + (j > 0)) / split, 1 + (cell[-1] + i) / split
        x, y, w = np.array([(1 - s) * (1 - t), s + t - 2 * s * t, s * t]) @ arc
        points.append([r * x / w, r * y / w] + [(cell[0] + k) / split] * (d - 2) + [w])
    return np.array(points).T[:-1], np.array(points).T[-1]


def tables(parameters: Array) -> list[Any]:
    return [Basis.eval_ders_basis_sparse(p, Geometry.make_open_knotvector(p, 1), parameters) for p in (1, 2, 1)[:d]]


def mapping(cell: Cell, at: list[Any]) -> tuple[Array, Array, Array]:
    points, weights = net(cell)
    det, inverse = Geometry.eval_inverse_and_determinant(Nurbs.eval_jacobien(at, points, nurbs_weights=weights))
    return Nurbs.eval_interpolation(at, points, nurbs_weights=weights), det, inverse


start = perf_counter()
knots = Geometry.make_open_knotvector(3, n)
rule = StandardGauss(3, knots, "legendre", nbptsperel=3) if d == 2 else WeightedQuadrature(3, knots, "1")
rules, shape, local, inner = [rule] * d, (split * (n + 2) + 1,) * d, (n + 3,) * d, (slice(1, -1),) * d
cells = {cell: tuple(slice(i * (n + 2), (i + 1) * (n + 2) + 1) for i in cell) for cell in np.ndindex((split,) * d)}
nodes = Geometry.evaluate_greville(3, knots)
interpolation, at_points, at_nodes = (
    np.linalg.inv(rule.eval_basis(nodes)[0].toarray()),
    tables(rule.quadpts),
    tables(nodes),
)
load, u, metrics = np.zeros(shape), np.zeros(shape), []
for cell, dofs in cells.items():
    x, det, inverse = mapping(cell, at_points)
    metrics.append(np.einsum("ilq,jlq->ijq", inverse, inverse) * det)
    load[dofs] += Splines.assemble_scalar_u_force(rules, ((a * a + b * b + c * c) * exact(x) * det)[None]).reshape(
        local
    )
    points, weights = net(cell)
    u[dofs] = MatrixFree.apply(
        [interpolation] * d, exact(Nurbs.eval_interpolation(at_nodes, points, nurbs_weights=weights))
    ).reshape(local)
u[inner] = 0


def interior(values: Array) -> Array:
    kept = np.zeros(shape)
    kept[inner] = values[inner]
    return kept.ravel()


def product(v: Array) -> Array:
    v, result = v.reshape(shape), np.zeros(shape)
    for dofs, metric in zip(cells.values(), metrics, strict=True):
        result[dofs] += Splines.compute_mf_scalar_gradu_gradv(rules, metric, v[dofs].ravel()).reshape(local)
    return interior(result)


glued = Geometry.make_open_knotvector(3, split * n)
glued = np.sort(np.r_[glued, np.repeat(glued[3 + n : -4 : n], 2)])
twin = SingleFastDiagonalization()
twin.compute_space_eigendecomposition([StandardGauss(3, glued, "legendre")] * d, np.ones((1, d, 2), bool))
twin.add_scalar_space_time_correctors(stiffness_corrector=[np.array([1, (0.75 * np.pi) ** -2, 1][:d])])
twin.space_preconditioner.space_free_nodes[0] = np.array(twin.space_preconditioner.space_free_nodes[0])
operator, preconditioner = (
    sla.LinearOperator((u.size, u.size), f, dtype=float) for f in (product, twin.apply_spatial_preconditioner)
)
steps: list[Array] = []
right_side = interior(load) - product(u)
correction, failed = sla.cg(operator, right_side, M=preconditioner, rtol=1e-10, maxiter=200, callback=steps.append)
if failed:
    sys.exit("igaops did not converge")
u += correction.reshape(shape)
seconds, peak = perf_counter() - start, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

fine, squared = StandardGauss(3, knots, "legendre", nbptsperel=5), 0.0
weights = np.prod(np.meshgrid(*[fine.parametric_weights] * d), axis=0).ravel()
for cell, dofs in cells.items():
    x, det, inverse = mapping(cell, tables(fine.quadpts))
    own, (r, s, t) = u[dofs].reshape(1, -1), (a * x[0], b * x[1], c * x[-1])
    gradient = np.einsum("iq,ilq->lq", Splines.eval_jacobien([fine.basis] * d, own)[0], inverse)
    wanted = np.array(
        [
            a * np.cos(r) * np.sin(s) * np.cos(t),
            b * np.sin(r) * np.cos(s) * np.cos(t),
            -c * np.sin(r) * np.sin(s) * np.sin(t),
        ][:d]
    )
    squared += (
        ((gradient - wanted) ** 2).sum(0) + (Splines.eval_interpolation([fine.basis] * d, own)[0] - exact(x)) ** 2
    ) @ (weights * det)
figures = {"dofs": u.size, "iterations": len(steps), "error": {"h1": squared**0.5}, "peak_memory_bytes": peak}
print(json.dumps(figures | {"seconds": {"solve": seconds}}))

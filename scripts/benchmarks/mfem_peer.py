#!/usr/bin/env python3
"""Solves benchmark B2 or B3 with MFEM's serial Python wheel, and prints its figures as JSON.

    mfem_peer.py DIMENSION DEGREE ELEMENTS [elasticity]

This is its fastest mode that we know: only DEGREE Gauss points per direction, the sparsity found beforehand where it
can do that, and in 2D CHOLMOD, from `pip install scikit-sparse`. The Dirichlet data is projected off the clock.
"""

import itertools
import json
import math
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import mfem.ser as mfem
import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from sksparse.cholmod import cholesky

Array = NDArray[np.float64]

# MFEM's order of a patch's corners.
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]

# Those of configs/benchmark-elasticity.toml: each component's multiple of the scalar solution, λ and μ.
AMPLITUDES = (1.0, -2.0, 0.5)
LAME, SHEAR = 0.3 / (1.3 * 0.4), 1 / 2.6


def arc(start: float, end: float) -> list[Array]:
    """The weighted control points of a part of the unit quarter circle, by blossoming."""
    weight = math.sqrt(0.5)
    a, b, c = np.array([[1, 0, 1], [weight, weight, weight], [0, 1, 1]])
    pairs = [(start, start), (start, end), (end, end)]
    return [(1 - s) * (1 - t) * a + (s + t - 2 * s * t) * b + s * t * c for s, t in pairs]


def mesh_text(dimension: int) -> str:
    """The quarter ring, split in parameter space as `split` does."""
    split = 3 if dimension == 2 else 2
    elements, patches = [], []
    for k, j, i in itertools.product(range(split if dimension == 3 else 1), range(split), range(split)):
        corners = [i + a + (split + 1) * (j + b + (split + 1) * (k + c)) for a, b, c in CORNERS[: 2**dimension]]
        elements.append(f"1 {2 * dimension - 1} " + " ".join(map(str, corners)))
        knots = ["1 2 0 0 1 1", "2 3 0 0 0 1 1 1", "1 2 0 0 1 1"][:dimension]
        patches += ["knotvectors", str(dimension), *knots, "dimension", str(dimension), "controlpoints"]
        for heights in [[]] if dimension == 2 else [[k / split], [(k + 1) / split]]:
            for (x, y, w), radius in itertools.product(arc(j / split, (j + 1) / split), [i, i + 1]):
                scale = 1 + radius / split
                patches.append(" ".join(str(value) for value in [scale * x, scale * y, *(w * z for z in heights), w]))
    head = ["MFEM NURBS mesh v1.0", "dimension", str(dimension), "elements", str(len(elements)), *elements]
    return "\n".join([*head, "boundary 0", "edges 0", f"vertices {(split + 1) ** dimension}", "patches", *patches, ""])


def coefficients(dimension: int) -> tuple[Any, Any, Any]:
    """The exact solution, its gradient and the source, compiled."""
    a, b, c = (1.5 * math.pi, 3 * math.pi, 0.0) if dimension == 2 else (math.pi, math.pi, 2 * math.pi)

    def exact(p: Array) -> float:
        return math.sin(a * p[0]) * math.sin(b * p[1]) * (math.cos(c * p[2]) if dimension == 3 else 1.0)

    def source(p: Array) -> float:
        height = math.cos(c * p[2]) if dimension == 3 else 1.0
        return (a * a + b * b + c * c) * math.sin(a * p[0]) * math.sin(b * p[1]) * height

    def gradient(p: Array) -> Array:
        x, y, z = a * p[0], b * p[1], c * p[2] if dimension == 3 else 0.0
        sx, sy, cz = math.sin(x), math.sin(y), math.cos(z)
        return np.array([a * math.cos(x) * sy * cz, b * sx * math.cos(y) * cz, -c * sx * sy * math.sin(z)])[:dimension]

    scalar = mfem.jit.scalar(sdim=dimension)
    return scalar(exact), mfem.jit.vector(shape=(dimension,), sdim=dimension)(gradient), scalar(source)


def body_force() -> Any:
    """The force that has B3's solution times `AMPLITUDES` as its displacement, compiled."""

    def force(p: Array) -> Array:
        a, b, c, (u, v, w) = math.pi, math.pi, 2 * math.pi, AMPLITUDES
        sx, sy, sz = math.sin(a * p[0]), math.sin(b * p[1]), math.sin(c * p[2])
        cx, cy, cz = math.cos(a * p[0]), math.cos(b * p[1]), math.cos(c * p[2])
        wave, xy, xz, yz = sx * sy * cz, a * b * cx * cy * cz, -a * c * cx * sy * sz, -b * c * sx * cy * sz
        shear, swell = SHEAR * (a * a + b * b + c * c) * wave, LAME + SHEAR
        along_x = shear * u + swell * (a * a * wave * u - xy * v - xz * w)
        along_y = shear * v + swell * (b * b * wave * v - xy * u - yz * w)
        return np.array([along_x, along_y, shear * w + swell * (c * c * wave * w - xz * u - yz * v)])

    return mfem.jit.vector(shape=(3,), sdim=3)(force)


def conjugate_gradients(matrix: Any, load: Any, solution: Any, tolerance: float, preconditioner: Any = None) -> int:
    solver = mfem.CGSolver()
    solver.SetRelTol(tolerance)
    solver.SetMaxIter(100_000)
    if preconditioner is not None:
        solver.SetPreconditioner(preconditioner)
    solver.SetOperator(matrix)
    solver.Mult(load, solution)
    if not solver.GetConverged():
        sys.exit("MFEM did not converge")
    return int(solver.GetNumIterations())


def boundary_values(space: Any, exact: Any) -> Any:
    """The L2 projection of the exact solution on the boundary."""
    mass, moments, values = mfem.BilinearForm(space), mfem.LinearForm(space), mfem.GridFunction(space)
    mass.AddBoundaryIntegrator(mfem.MassIntegrator())
    moments.AddBoundaryIntegrator(mfem.BoundaryLFIntegrator(exact, 2, 2))
    mass.Assemble()
    mass.Finalize()
    moments.Assemble()
    values.Assign(0.0)
    conjugate_gradients(mass.SpMat(), moments, values, 1e-13)
    return values


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    dimension, degree, elements = map(int, sys.argv[1:4])
    is_elastic = sys.argv[4:] == ["elasticity"]
    amplitudes = AMPLITUDES if is_elastic else (1.0,)
    exact, gradient, source = coefficients(dimension)
    source = body_force() if is_elastic else source
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ring.mesh"
        path.write_text(mesh_text(dimension))
        start = time.perf_counter()
        mesh = mfem.Mesh(str(path), 1, 1)
    mesh.DegreeElevate(degree, degree)
    mesh.NURBSUniformRefinement(elements)
    space = mfem.FiniteElementSpace(mesh, mesh.GetNodes().OwnFEC(), len(amplitudes))
    seconds = {"geometry": time.perf_counter() - start}

    scalar_space = mfem.FiniteElementSpace(mesh, mesh.GetNodes().OwnFEC())
    component, solution = boundary_values(scalar_space, exact), mfem.GridFunction(space)
    solution.GetDataArray()[:] = np.outer(amplitudes, component.GetDataArray()).ravel()
    start = time.perf_counter()
    cell = mfem.Geometry.SQUARE if dimension == 2 else mfem.Geometry.CUBE
    stiffness, load, fixed = mfem.BilinearForm(space), mfem.LinearForm(space), mfem.intArray()
    stiffness.UsePrecomputedSparsity(int(not is_elastic))
    material = [mfem.ConstantCoefficient(constant) for constant in (LAME, SHEAR)]
    operator = mfem.ElasticityIntegrator(*material) if is_elastic else mfem.DiffusionIntegrator()
    forcing = mfem.VectorDomainLFIntegrator(source) if is_elastic else mfem.DomainLFIntegrator(source)
    for form, integrator in [(stiffness, operator), (load, forcing)]:
        integrator.SetIntRule(mfem.IntRules.Get(cell, 2 * degree - 1))
        form.AddDomainIntegrator(integrator)
        form.Assemble()
    space.GetBoundaryTrueDofs(fixed)
    matrix, unknowns, right_side = mfem.SparseMatrix(), mfem.Vector(), mfem.Vector()
    stiffness.FormLinearSystem(fixed, solution, load, matrix, unknowns, right_side)
    seconds["assembly"] = time.perf_counter() - start

    start = time.perf_counter()
    if dimension == 2:
        # It is symmetric, so its rows serve as columns.
        columns = scipy.sparse.csc_matrix((matrix.GetDataArray(), matrix.GetJArray(), matrix.GetIArray()))
        unknowns.GetDataArray()[:], iterations = cholesky(columns)(right_side.GetDataArray()), 0
    else:
        iterations = conjugate_gradients(matrix, right_side, unknowns, 1e-10, mfem.GSSmoother(matrix))
    stiffness.RecoverFEMSolution(unknowns, load, solution)
    seconds["solve"] = time.perf_counter() - start
    memory = {"peak_memory_bytes": peak_bytes()}

    rules = [mfem.IntRules.Get(kind, 2 * degree + 3 if kind == cell else 1) for kind in range(mfem.Geometry.NumGeom)]
    error = 0.0
    for amplitude, values in zip(amplitudes, solution.GetDataArray().reshape(len(amplitudes), -1), strict=True):
        component.GetDataArray()[:] = values / amplitude
        norms = [component.ComputeL2Error(exact, rules), component.ComputeGradError(gradient, rules)]
        error = math.hypot(error, *(amplitude * norm for norm in norms))
    figures = {"dofs": space.GetTrueVSize(), "iterations": iterations, "error": {"h1": error}, "seconds": seconds}
    print(json.dumps(figures | memory))


if __name__ == "__main__":
    main()

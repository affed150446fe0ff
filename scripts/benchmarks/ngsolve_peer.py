#!/usr/bin/env python3
"""Solves the part D2 or D3 with NGSolve on one core, and prints a summary as JSON.

The seconds run from the drawn shape to the solution, so they include meshing. The energy is a(u, u).
"""

import argparse
import json
import os
import time
from typing import Any

# The idle threads of its BLAS would spin, and count as its time.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import ngsolve as ng
from netgen import occ

# Lamé's constants of the link's steel, in N/mm².
SHEAR_MODULUS, LAMBDA = 80_000, 120_000


def perforated_plate() -> Any:
    """Six by six holes of five sizes. The left edge is held."""
    plate = occ.Rectangle(6, 6).Face()
    for i in range(6):
        for j in range(6):
            plate -= occ.Circle((i + 0.5, j + 0.5), 0.15 + 0.05 * ((i + 2 * j) % 5)).Face()
    for edge in plate.edges:
        edge.name = "held" if edge.center.x < 1e-9 else "free"
    return plate


def link() -> Any:
    """A bar with round ends and three holes. The wall of the first hole is held."""
    section = occ.WorkPlane().MoveTo(0, -20).LineTo(100, -20).Arc(20, 180).LineTo(0, 20).Arc(20, 180).Face()
    for x, radius in ((0, 10), (50, 6), (100, 10)):
        section -= occ.Circle((x, 0), radius).Face()
    solid = occ.Prism(section, occ.Vec(0, 0, 10))
    for face in solid.faces:
        centre = face.center
        face.name = "held" if abs(centre.x) + abs(centre.y) + abs(centre.z - 5) < 1e-3 else "free"
    return solid


def solve(shape: Any, dimension: int, order: int, size: float) -> dict[str, Any]:
    start = time.process_time()
    # The mesher has threads of its own, which on one core would spin while they wait for each other.
    geometry = occ.OCCGeometry(shape, dim=dimension)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=size, curvaturesafety=1, parallel_meshing=False))
    mesh.Curve(order)
    space = (ng.H1 if dimension == 2 else ng.VectorH1)(mesh, order=order, dirichlet="held")
    trial, test = space.TnT()
    if dimension == 2:
        form, source = ng.grad(trial) * ng.grad(test), test
    else:
        strain, test_strain = ng.Sym(ng.Grad(trial)), ng.Sym(ng.Grad(test))
        shear = 2 * SHEAR_MODULUS * ng.InnerProduct(strain, test_strain)
        form, source = shear + LAMBDA * ng.Trace(strain) * ng.Trace(test_strain), -0.01 * test[1]
    # The elements' inner dofs are condensed before the sparse Cholesky factorization.
    matrix = ng.BilinearForm(form * ng.dx, symmetric=True, condense=True).Assemble()
    load, solution = ng.LinearForm(source * ng.dx).Assemble().vec, ng.GridFunction(space).vec
    condensed = (load + matrix.harmonic_extension_trans * load).Evaluate()
    solution.data = matrix.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky") * condensed
    solution.data += matrix.harmonic_extension * solution + matrix.inner_solve * load
    seconds = {"solve": time.process_time() - start}
    return {"seconds": seconds, "dofs": space.ndof, "integrals": {"energy": ng.InnerProduct(load, solution)}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dimension", type=int, choices=[2, 3])
    parser.add_argument("order", type=int)
    parser.add_argument("size", type=float, help="of the largest element")
    arguments = parser.parse_args()
    ng.SetNumThreads(1)
    shape = perforated_plate() if arguments.dimension == 2 else link()
    print(json.dumps(solve(shape, arguments.dimension, arguments.order, arguments.size)))


if __name__ == "__main__":
    main()

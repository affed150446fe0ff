#!/usr/bin/env python3
"""Solves a quarter of Scordelis and Lo's roof with NGSolve on one core, and prints a summary as JSON.

The element is Neunteufel and Schöberl's for Naghdi's shell: Hellan-Herrmann-Johnson moments that are hybridized and
condensed, a Nédélec shear, and membrane strains in the Regge space. The seconds run from the mesh to the solution.
"""

import argparse
import json
import math
import os
import time
from typing import Any

# The idle threads of its BLAS would spin, and count as its time.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import ngsolve as ng
from ngsolve.meshes import MakeStructuredSurfaceMesh

RADIUS, LENGTH, ANGLE = 25, 25, math.radians(40)
YOUNG, THICKNESS, WEIGHT = 4.32e8, 0.25, 90


def roof(order: int, elements: int) -> Any:
    """Its edges are the crown (left), the free edge (right), the middle (bottom) and the diaphragm (top)."""

    def mapping(u: float, v: float, _: float) -> tuple[float, float, float]:
        return RADIUS * math.sin(ANGLE * u), LENGTH * v, RADIUS * math.cos(ANGLE * u)

    mesh = MakeStructuredSurfaceMesh(quads=False, nx=elements, ny=elements, mapping=mapping)
    radial = ng.CF((ng.x, 0, ng.z))
    onto_cylinder = ng.GridFunction(ng.VectorH1(mesh, order=order))
    onto_cylinder.Set(radial * (RADIUS / ng.Norm(radial) - 1), definedon=mesh.Boundaries(".*"), dual=True)
    mesh.SetDeformation(onto_cylinder)
    return mesh


def solve(order: int, elements: int) -> dict[str, Any]:
    start = time.process_time()
    mesh = roof(order, elements)
    held = {"dirichletx_bbnd": "left|top", "dirichlety_bbnd": "bottom", "dirichletz_bbnd": "top"}
    space = (
        ng.VectorH1(mesh, order=order, **held)
        * ng.HDivDivSurface(mesh, order=order - 1, discontinuous=True)
        * ng.NormalFacetSurface(mesh, order=order - 1, dirichlet_bbnd="left|bottom")
        * ng.HCurl(mesh, order=order - 1, dirichlet_bbnd="top")
    )
    regge = ng.HCurlCurl(mesh, order=order - 1, discontinuous=True)
    normal = ng.specialcf.normal(3)
    conormal, projector = ng.Cross(normal, ng.specialcf.tangential(3)), ng.Id(3) - ng.OuterProduct(normal, normal)

    def parts(functions: Any) -> dict[str, Any]:
        displacement, moment, slope, shear = functions
        gradient, hessians = ng.Grad(displacement).Trace(), displacement.Operator("hesseboundary")
        return {
            "strain": ng.Interpolate(ng.Sym(projector * gradient), regge),
            "curvature": (hessians.trans * normal).Reshape((3, 3)) - ng.Sym(ng.Grad(shear.Trace())),
            "kink": (gradient.trans * normal - shear.Trace() - slope.Trace()) * conormal,
            "moment": moment.Trace(),
            "shear": shear.Trace(),
        }

    trial, test = map(parts, space.TnT())
    # Poisson's ratio is zero.
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    form += (
        YOUNG * THICKNESS * (ng.InnerProduct(trial["strain"], test["strain"]) + 5 / 12 * trial["shear"] * test["shear"])
        - 12 / (YOUNG * THICKNESS**3) * ng.InnerProduct(trial["moment"], test["moment"])
        + ng.InnerProduct(trial["moment"], test["curvature"])
        + ng.InnerProduct(test["moment"], trial["curvature"])
    ).Compile() * ng.ds
    bending = [own["moment"] * conormal * conormal for own in (trial, test)]
    form += (-bending[0] * test["kink"] - bending[1] * trial["kink"]).Compile() * ng.ds(element_boundary=True)
    form.Assemble()
    load, solution = ng.LinearForm(-WEIGHT * space.TestFunction()[0][2] * ng.ds).Assemble().vec, ng.GridFunction(space)
    condensed = (load + form.harmonic_extension_trans * load).Evaluate()
    solution.vec.data = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky") * condensed
    solution.vec.data += form.harmonic_extension * solution.vec + form.inner_solve * load
    seconds = {"solve": time.process_time() - start}
    # The first dofs of a component are its values at the vertices.
    corner = max((vertex for vertex in mesh.vertices if vertex.point[1] == 0), key=lambda vertex: vertex.point[0])
    deflection = solution.components[0].components[2].vec[corner.nr]
    return {"seconds": seconds, "dofs": sum(space.FreeDofs(True)), "probes": {"A": {"uz": deflection}}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("order", type=int)
    parser.add_argument("elements", type=int, help="pairs of triangles along each edge")
    arguments = parser.parse_args()
    ng.SetNumThreads(1)
    print(json.dumps(solve(arguments.order, arguments.elements)))


if __name__ == "__main__":
    main()

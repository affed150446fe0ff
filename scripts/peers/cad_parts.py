#!/usr/bin/env python3
"""Has Gmsh write the STEP files that the tests and the tutorial read. It needs `pip install gmsh`."""

import math
from collections.abc import Callable
from pathlib import Path

import gmsh

ROOT = Path(__file__).resolve().parents[2]
occ = gmsh.model.occ


def quarter_ring(inner: tuple[float, float], outer: tuple[float, float], y: float, z: float) -> list[tuple[int, int]]:
    """The part between two ellipses about (0, y, z) that has a positive x, and lies above that centre."""
    ring = occ.cut([(2, occ.addDisk(0, y, z, *outer))], [(2, occ.addDisk(0, y, z, *inner))])[0]
    shapes: list[tuple[int, int]] = occ.intersect(ring, [(2, occ.addRectangle(0, y, z, *(2 * outer[0],) * 2))])[0]
    return shapes


def vessel() -> None:
    """A quarter of a tube with an elliptic head, in millimetres."""
    section = occ.fuse([(2, occ.addRectangle(50, 0, 0, 10, 120))], quarter_ring((50, 25), (60, 35), 120, 0))[0]
    occ.revolve(section, 0, 0, 0, 0, -1, 0, math.pi / 2)


def nafems_le10() -> None:
    """An edge at half its height divides its outer face."""
    plate = occ.extrude(quarter_ring((2000, 1000), (3250, 2750), 0, -300), 0, 0, 600)
    line = occ.addEllipse(0, 0, 0, 3250, 2750, angle1=0, angle2=math.pi / 2)
    occ.fragment([shape for shape in plate if shape[0] == 3], [(1, line)])


def drilled_ball() -> None:
    """A ball of radius 1. A hole of radius 0.3 passes 0.4 from its centre, across its seam."""
    occ.cut([(3, occ.addSphere(0, 0, 0, 1))], [(3, occ.addCylinder(-2, 0.1, math.sqrt(0.15), 4, 0, 0, 0.3))])


def hollow_ball() -> None:
    """Its radii are 1 and 0.99."""
    occ.cut([(3, occ.addSphere(0, 0, 0, 1))], [(3, occ.addSphere(0, 0, 0, 0.99))])


def flat_sided_cone() -> None:
    """A cone of radius and height 1, without its part beyond x = 0.5. That plane cuts it in a hyperbola."""
    occ.cut([(3, occ.addCone(0, 0, 0, 0, 0, 1, 1, 0))], [(3, occ.addBox(0.5, -2, -1, 2, 4, 3))])


def write(build: Callable[[], None], *paths: Path) -> None:
    gmsh.clear()
    build()
    occ.synchronize()
    for path in paths:
        gmsh.write(str(path))


def main() -> None:
    gmsh.initialize()
    fixtures = ROOT / "tests" / "fixtures" / "cad"
    write(vessel, ROOT / "docs" / "vessel.step")
    write(nafems_le10, fixtures / "nafems-le10.step")
    write(drilled_ball, fixtures / "drilled-ball.step", fixtures / "drilled-ball.igs")
    write(hollow_ball, fixtures / "hollow-ball.step", fixtures / "hollow-ball.igs")
    write(flat_sided_cone, fixtures / "flat-sided-cone.step")
    gmsh.finalize()


if __name__ == "__main__":
    main()

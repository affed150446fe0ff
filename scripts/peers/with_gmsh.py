"""IGES files as Open CASCADE writes them for Gmsh: spline surfaces, and flat faces that are drawn by their outlines."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import gmsh
import numpy as np
from models import GRIDS, Array, Patch, Written, measure_by, random_knots, random_model

occ = gmsh.model.occ


def add_surface(patch: Patch) -> int:
    rows = patch.rows()
    points = [occ.addPoint(*np.pad(row[:-1], (0, 4 - len(row)))) for row in rows]
    (knots_u, repeats_u), (knots_v, repeats_v) = (np.unique(knots, return_counts=True) for knots in patch.knots)
    tag = occ.addBSplineSurface(
        points, len(patch.net), -1, *patch.degrees, rows[:, -1].tolist(), knots_u, knots_v, repeats_u, repeats_v
    )
    occ.remove([(0, point) for point in points])
    return int(tag)


def measure_of_surface(tag: int, knots: list[Array]) -> float:
    def jacobians(points: Array) -> Array:
        return np.reshape(gmsh.model.getDerivative(2, tag, points.T.ravel()), (-1, 2, 3)).transpose(0, 2, 1)

    return measure_by(jacobians, knots)


def add_side(random: np.random.Generator, kind: int, tags: list[int], ends: Array) -> list[int]:
    """One or two curves between two corners, with a slight bulge."""
    chord = ends[1] - ends[0]

    def at(along: float, across: float) -> int:
        return int(occ.addPoint(*(ends[0] + along * chord + across * np.array([-chord[1], chord[0]])), 0))

    bulge = random.choice([-1, 1])
    if kind == 0:
        return [occ.addLine(*tags)]
    if kind == 1:
        middle = at(random.uniform(0.2, 0.8), 0)
        return [occ.addLine(tags[0], middle), occ.addLine(middle, tags[1])]
    if kind == 2:
        return [occ.addCircleArc(tags[0], at(0.5, bulge * random.uniform(1.5, 3)), tags[1])]
    if kind == 3:
        # An arc of the ellipse with the half axes 2 and 1, in the complex plane, is moved onto the chord.
        start, end = (2 * np.cos(angle) + 1j * np.sin(angle) for angle in random.uniform(0.5, 1) + np.array([0, 0.5]))
        centre, apex = ((point - start) / (end - start) for point in (0, 2))
        return [occ.addEllipseArc(tags[0], at(centre.real, centre.imag), at(apex.real, apex.imag), tags[1])]
    degree = int(random.integers(2, 5))
    knots, repeats = np.unique(random_knots(random, degree, 2), return_counts=True)
    count = repeats.sum() - degree - 1
    inner = [at(along, random.uniform(-0.05, 0.05)) for along in np.linspace(0, 1, count)[1:-1]]
    weights = random.uniform(0.8, 1.25, count).tolist()
    return [occ.addBSpline([tags[0], *inner, tags[1]], -1, degree, weights, knots, repeats)]


def add_drawing(random: np.random.Generator) -> int:
    """Two quadrilaterals side by side and a triangle on the first. Gives the number of their interfaces."""
    corners = np.array([*itertools.product([0, 1, 2], [0, 1]), (0.5, 2.2)]) + random.uniform(-0.1, 0.1, (7, 2))
    tags, sides = [occ.addPoint(*corner, 0) for corner in corners], {}
    kinds = itertools.cycle(random.permutation(5))
    for face in [0, 2, 3, 1], [2, 4, 5, 3], [1, 3, 6]:
        rim, curves = np.roll(face, random.integers(4))[:: random.choice([-1, 1])], []
        for pair in zip(rim, np.roll(rim, -1), strict=True):
            if pair not in sides:
                sides[pair] = add_side(random, next(kinds), [tags[end] for end in pair], corners[list(pair)])
                sides[pair[::-1]] = sides[pair][::-1]
            curves += sides[pair]
        occ.addPlaneSurface([occ.addCurveLoop(curves)])
    return 2


def measure_of_flat_face(tag: int) -> float:
    """Half the integral of x × dx around its rim. Open CASCADE's own `getMass` is good to four digits only."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    total = np.zeros(3)
    for _, curve in gmsh.model.getBoundary([(2, tag)], oriented=True):
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, abs(curve))
        # All knots are twentieths.
        parameters = start + (end - start) * (np.arange(20)[:, None] + (1 + nodes) / 2).ravel() / 20
        points = np.reshape(gmsh.model.getValue(1, abs(curve), parameters), (-1, 3))
        slopes = np.reshape(gmsh.model.getDerivative(1, abs(curve), parameters), (-1, 3))
        total += np.sign(curve) * (end - start) / 40 * np.tile(weights, 20) @ np.cross(points, slopes)
    return float(np.linalg.norm(total) / 2)


def write(folder: Path, seed: int) -> Iterator[Written]:
    for index, form in enumerate(["flat", "surface", "drawing", "turned"]):
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Terminal", 0)
        if form in ("flat", "surface"):
            model = random_model(seed, GRIDS[2], 2 + index)
            tags, interfaces = [add_surface(patch) for patch in model.patches], model.interfaces
            occ.synchronize()
            measures = [measure_of_surface(tag, patch.knots) for tag, patch in zip(tags, model.patches, strict=True)]
        else:
            random = np.random.default_rng(10 * seed + index)
            interfaces = add_drawing(random)
            if form == "turned":
                occ.rotate(occ.getEntities(2), *random.uniform(-1, 1, 7))
            occ.synchronize()
            measures = [measure_of_flat_face(tag) for _, tag in gmsh.model.getEntities(2)]
        name = f"gmsh-{form}-{seed}.igs"
        gmsh.write(str(folder / name))
        gmsh.finalize()
        yield Written(name, len(measures), interfaces, sum(measures))

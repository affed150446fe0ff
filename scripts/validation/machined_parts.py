#!/usr/bin/env python3
"""Has Gmsh write seeded parts with small details as STEP and as IGES, and checks their measures and a linear solution.

The parts are 10 mm to a few metres long. Their fillets and chamfers are mostly 0.05 to 1 mm, and their pockets begin at
0.03 mm. They have only planes, cylinders, cones, spheres and tori, whose measures Open CASCADE gets right.
It needs `pip install gmsh scipy`.
"""

import math
import random
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

import gmsh
import program
from cad_models import FORMATS, Model, Outcome, Shapes, campaign, check, export, occ, opened_gmsh

# The splines hold a linear solution, so only the solver and the quadrature leave an error.
LINEAR = ["problem.exact=x + 2*y + 3*z", "boundary=[{ where = true, neumann = 'exact' }]"]
LINEAR_TOLERANCE = 1e-5
# Open CASCADE sometimes writes the holes of a face to IGES without their curves. Such a file must be refused.
BROKEN_EXPORT = "has no rim in space"


def spread(rng: random.Random, least: float, most: float) -> float:
    """A number whose logarithm is uniformly distributed."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def box(*numbers: float) -> Shapes:
    return [(3, occ.addBox(*numbers))]


def upright_cylinder(x: float, y: float, z: float, height: float, radius: float, angle: float = math.tau) -> Shapes:
    return [(3, occ.addCylinder(x, y, z, 0, 0, height, radius, angle=angle))]


def edges(kind: str) -> list[int]:
    occ.synchronize()
    return [tag for _, tag in gmsh.model.getEntities(1) if gmsh.model.getType(1, tag) == kind]


def break_edges(solid: Shapes, chosen: list[int], size: float, is_round: bool) -> Shapes:
    faces = [int(gmsh.model.getAdjacencies(1, edge)[0][0]) for edge in chosen]
    tags = [solid[0][1]]
    shapes: Shapes = occ.fillet(tags, chosen, [size]) if is_round else occ.chamfer(tags, chosen, faces, [size])
    return shapes


def shaft(rng: random.Random) -> None:
    """It has steps with broken edges, and may be bored, or be only a sector."""
    diameter, length, least, last = spread(rng, 10, 500), 0.0, math.inf, 0.0
    bore = rng.choice([0, 0.2 * diameter])
    steps: Shapes = []
    for index in range(rng.randint(2, 6)):
        if index == 0 or rng.random() < 0.7:
            radius = diameter * rng.uniform(0.3, 0.5)
        else:
            radius = last + rng.choice([-1, 1]) * spread(rng, 0.25, 1)
        height = diameter * spread(rng, 0.05, 2)
        steps += upright_cylinder(0, 0, length, height, radius)
        length, least, last = length + height, min(least, height, abs(radius - last)), radius
    solid = occ.fuse(steps[:1], steps[1:])[0]
    if bore:
        solid = occ.cut(solid, upright_cylinder(0, 0, rng.choice([-1, length / 2]), length + 2, bore))[0]
    size = min(spread(rng, 0.05, 1), 0.4 * least, 0.03 * diameter)
    chosen = [edge for edge in edges("Circle") if rng.random() < 0.6]
    if chosen:
        solid = break_edges(solid, chosen, size, rng.random() < 0.5)
    if rng.random() < 0.3:
        angle = rng.choice([math.pi / 2, math.pi, 1.0])
        occ.intersect(solid, upright_cylinder(0, 0, -1, length + 2, diameter, angle))


def plate(rng: random.Random) -> None:
    """It has pockets, holes and bosses that may overlap, and may have round corners."""
    length = spread(rng, 30, 2000)
    width, thickness = length * rng.uniform(0.2, 1), length * spread(rng, 0.005, 0.2)
    solid = box(0, 0, 0, length, width, thickness)
    if rng.random() < 0.5:
        upright = [edge for edge in edges("Line") if math.isclose(occ.getCenterOfMass(1, edge)[2], thickness / 2)]
        solid = break_edges(solid, upright, spread(rng, 0.2, 0.1 * width), True)
    for _ in range(rng.randint(1, 6)):
        x, y, size = rng.uniform(0.1, 0.9) * length, rng.uniform(0.1, 0.9) * width, width * spread(rng, 0.01, 0.2)
        height = min(spread(rng, 0.03, 100), rng.choice([0.8, 2]) * thickness)
        is_boss = rng.random() < 0.3
        z = thickness if is_boss else thickness - height
        if rng.random() < 0.6:
            tool = upright_cylinder(x, y, z, height, size)
        else:
            tool = box(x, y, z, size * rng.uniform(0.3, 3), size, height)
        solid = (occ.fuse if is_boss else occ.cut)(solid, tool)[0]


def block(rng: random.Random) -> None:
    """It has broken edges, a countersunk hole and two holes that meet, and so is no sweep."""
    length = spread(rng, 20, 500)
    width, height = length * rng.uniform(0.4, 1), length * rng.uniform(0.1, 0.5)
    solid, radius = box(0, 0, 0, length, width, height), height * spread(rng, 0.03, 0.2)
    drills = upright_cylinder(0.25 * length, 0.3 * width, -1, height + 2, radius)
    drills += [(3, occ.addCone(0.25 * length, 0.3 * width, height - radius / 2, 0, 0, radius, radius, 2 * radius))]
    drills += [(3, occ.addCylinder(0.7 * length, -1, height / 2, 0, 0.7 * width, 0, radius))]
    drills += upright_cylinder(0.7 * length, 0.3 * width, height / 2, height, radius * rng.choice([0.3, 0.7, 1]))
    solid = occ.cut(solid, drills)[0]

    def is_outer(edge: int) -> bool:
        places = zip(occ.getCenterOfMass(1, edge), (length, width, height), strict=True)
        return bool(sum(min(abs(at), abs(at - end)) < 1e-6 for at, end in places) == 2)

    size = min(spread(rng, 0.05, 2), 0.05 * height)
    break_edges(solid, [edge for edge in edges("Line") if is_outer(edge)], size, rng.random() < 0.6)


KINDS = [shaft, plate, shaft, block]


def write(seed: int, folder: Path) -> Model | None:
    """There is no model if Open CASCADE fails to build it, or makes several solids of it."""
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    with opened_gmsh():
        try:
            kind(rng)
        except Exception:  # Gmsh raises nothing more specific.
            return None
        occ.synchronize()
        solids = gmsh.model.getEntities(3)
        if len(solids) != 1:
            return None
        is_skin = kind is block or rng.random() < 0.25
        if rng.random() < 0.5:
            occ.rotate(solids, 0, 0, 0, rng.random(), rng.random(), rng.random(), rng.uniform(0, 6))
            occ.translate(solids, *(rng.uniform(-500, 500) for _ in range(3)))
            occ.synchronize()
        model = Model(solids, sum(occ.getMass(*own) for own in gmsh.model.getEntities(2 if is_skin else 3)), is_skin)
        export(model, folder)
        return model


def linear_fault(config: Path) -> str:
    command = [program.binary(), str(config), "--json", "--no-output", "--no-estimate", "--threads", "1"]
    try:
        summary = program.run_json(command + program.overrides(LINEAR))
    except RuntimeError as failure:
        return str(failure)
    error = summary["error"]["h1"] / math.sqrt(14 * summary["measure"])
    return f"the gradient of a linear solution is off by {error:.1e}" if error > LINEAR_TOLERANCE else ""


def run(seed: int, folder: Path) -> tuple[str, dict[str, Outcome]]:
    model, kind = write(seed, folder), KINDS[seed % len(KINDS)].__name__
    if model is None:
        return kind, {}
    outcomes = {ending: check(model, folder / f"{ending}.toml") for ending in FORMATS}
    if not outcomes["step"].fault and not model.is_skin:
        outcomes["step"].fault = linear_fault(folder / "step.toml")
    return kind, outcomes


def main() -> None:
    sys.exit(any(BROKEN_EXPORT not in fault for fault in campaign(__doc__, 400, run)))


if __name__ == "__main__":
    main()

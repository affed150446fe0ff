#!/usr/bin/env python3
"""Has Gmsh write seeded models as STEP and as IGES, and compares the measures that `check` gives with the true ones.

The true measures are closed forms, or adaptive integrals of those. It needs `pip install gmsh scipy`.
"""

import argparse
import math
import os
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

import gmsh
import program
from scipy.integrate import dblquad, quad

occ = gmsh.model.occ
FORMATS = ["step", "igs"]
TOLERANCE = 1e-4
Shapes = list[tuple[int, int]]


@dataclass
class Model:
    shapes: Shapes
    # The area of its skin, or else its volume.
    measure: float
    is_skin: bool


def over_disc(function: Callable[[float, float], float], centre: tuple[float, float], radius: float) -> float:
    def in_polar(distance: float, angle: float) -> float:
        return distance * function(centre[0] + distance * math.cos(angle), centre[1] + distance * math.sin(angle))

    return float(dblquad(in_polar, 0, math.tau, 0, radius, epsabs=0, epsrel=1e-9)[0])


def around_disc(function: Callable[[float, float], float], centre: tuple[float, float], radius: float) -> float:
    def on_circle(angle: float) -> float:
        return radius * function(centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle))

    return float(quad(on_circle, 0, math.tau, epsabs=0, epsrel=1e-10)[0])


def turn_about_z(rng: random.Random, shapes: Shapes) -> None:
    """The seams are at y = 0, and half of the tools stay so near that they cut across them."""
    occ.rotate(shapes, 0, 0, 0, 0, 0, 1, rng.choice([0, rng.uniform(-0.2, 0.2), rng.uniform(0, 7), rng.uniform(0, 7)]))


def pipe_junction(rng: random.Random) -> Model:
    radius, tilt = rng.uniform(0.2, 0.85), rng.choice([0, rng.uniform(0, 0.6)])
    offset, length = rng.choice([0, rng.uniform(0, 0.9 - radius)]), 3
    branch = [(3, occ.addCylinder(0, offset, 0, length * math.cos(tilt), 0, length * math.sin(tilt), radius))]
    turn_about_z(rng, branch)
    # The foot of the branch must lie inside the pipe.
    if (offset + radius) ** 2 + (radius * math.sin(tilt)) ** 2 > 0.95:
        occ.remove(branch, recursive=True)
        return pipe_junction(rng)
    shapes = occ.fuse([(3, occ.addCylinder(0, 0, -3, 0, 0, 6, 1))], branch)[0]
    opening = over_disc(lambda y, _: 1 / math.sqrt(1 - y * y), (offset, 0), radius) / math.cos(tilt)
    wall = around_disc(lambda y, _: length - math.sqrt(1 - y * y) / math.cos(tilt), (offset, 0), radius)
    return Model(shapes, 14 * math.pi - opening + wall + math.pi * radius**2, True)


def drilled(rng: random.Random, top: float) -> Model:
    """A cone from the radius 1 to that of its `top`, with a hole across it."""
    height = rng.uniform(2, 5)
    slope, level = (top - 1) / height, rng.uniform(0.3, 0.5) * height
    radius = rng.uniform(0.08, 0.3)
    room = 0.9 * (1 + slope * (level + radius)) - radius
    centre = (rng.choice([0, rng.uniform(0, max(room, 0))]), level)
    body = occ.addCylinder(0, 0, 0, 0, 0, height, 1) if top == 1 else occ.addCone(0, 0, 0, 0, 0, height, 1, top)
    drill = [(3, occ.addCylinder(-2, *centre, 4, 0, 0, radius))]
    turn_about_z(rng, drill)

    def depth(y: float, z: float) -> float:
        return math.sqrt((1 + slope * z) ** 2 - y * y)

    opening = over_disc(lambda y, z: math.hypot(1, slope) * (1 + slope * z) / depth(y, z), centre, radius)
    whole = math.pi * (1 + top**2 + (1 + top) * math.hypot(height, 1 - top))
    return Model(occ.cut([(3, body)], drill)[0], whole - 2 * opening + 2 * around_disc(depth, centre, radius), True)


def drilled_cylinder(rng: random.Random) -> Model:
    return drilled(rng, 1)


def drilled_cone(rng: random.Random) -> Model:
    return drilled(rng, rng.choice([0, rng.uniform(0.3, 0.9)]))


def drilled_sphere(rng: random.Random) -> Model:
    radius = rng.uniform(0.1, 0.5)
    offset, direction = rng.uniform(0, 0.9 - radius), rng.uniform(0, math.tau)
    centre = (offset * math.cos(direction), offset * math.sin(direction))
    drill = [(3, occ.addCylinder(-2, *centre, 4, 0, 0, radius))]
    occ.rotate(drill, 0, 0, 0, 0, 1, 0, rng.choice([0, rng.uniform(0, math.pi)]))
    turn_about_z(rng, drill)

    def depth(y: float, z: float) -> float:
        return math.sqrt(1 - y * y - z * z)

    opening = over_disc(lambda y, z: 1 / depth(y, z), centre, radius)
    shapes = occ.cut([(3, occ.addSphere(0, 0, 0, 1))], drill)[0]
    return Model(shapes, 4 * math.pi - 2 * opening + 2 * around_disc(depth, centre, radius), True)


def filleted_box(rng: random.Random) -> Model:
    sizes, radius = [rng.uniform(1, 4) for _ in range(3)], rng.uniform(0.02, 0.45)
    box = occ.addBox(0, 0, 0, *sizes)
    shapes = occ.fillet([box], [tag for _, tag in occ.getEntities(1)], [radius])
    a, b, c = (size - 2 * radius for size in sizes)
    return Model(shapes, 2 * (a * b + b * c + a * c) + math.tau * radius * (a + b + c) + 4 * math.pi * radius**2, True)


def turned_part(rng: random.Random) -> Model:
    """A shaft or a bush of tapered steps, whose last has a round groove. It may be a sector."""
    bore, steps = rng.choice([0, rng.uniform(0.2, 0.6)]), rng.randint(1, 4)
    points, height, moment = [(bore, 0.0)], 0.0, 0.0
    for step in range(steps):
        first, length = 1 + 0.5 * (step % 2) + rng.uniform(0, 0.2), rng.uniform(0.8, 2)
        last = first if step == steps - 1 else first + rng.choice([0, rng.uniform(-0.2, 0.2)])
        points += [(first, height), (last, height + length)]
        moment += length * (first**2 + first * last + last**2 - 3 * bore**2) / 6
        height += length
    vertices = [occ.addPoint(x, y, 0) for x, y in [*points, (bore, height)]]
    lines = [occ.addLine(a, b) for a, b in zip(vertices, vertices[1:] + vertices[:1], strict=True)]
    section, groove = occ.addPlaneSurface([occ.addCurveLoop(lines)]), rng.uniform(0.05, 0.3)
    profile = occ.cut([(2, section)], [(2, occ.addDisk(last, height - 0.4, 0, groove, groove))])[0]
    moment -= 0.5 * math.pi * groove**2 * last - 2 / 3 * groove**3
    angle = rng.choice([math.tau, math.tau, math.pi, rng.uniform(0.3, 6)])
    solids = [shape for shape in occ.revolve(profile, 0, 0, 0, 0, 1, 0, angle) if shape[0] == 3]
    if angle == math.tau:
        occ.remove(profile)
    return Model(solids, angle * moment, False)


def stepped_part(rng: random.Random) -> Model:
    """A plate with a boss, a hole through both, and a pocket."""
    length, width, thickness = rng.uniform(5, 8), rng.uniform(3, 4), rng.uniform(0.1, 1)
    x, y, boss, rise = rng.uniform(1.2, 2), rng.uniform(1.2, 1.8), rng.uniform(0.6, 1.1), rng.uniform(0.1, 2)
    hole, depth, pocket = rng.uniform(0.1, 0.4), rng.uniform(0.2, 0.8) * thickness, rng.uniform(0.5, 2)
    plate = [(3, occ.addBox(0, 0, 0, length, width, thickness))]
    body = occ.fuse(plate, [(3, occ.addCylinder(x, y, thickness, 0, 0, rise, boss))])[0]
    drill = occ.addCylinder(x + rng.choice([0, 0.1]), y, -1, 0, 0, 9, hole)
    floor = rng.choice([thickness - depth, depth - 9])
    shapes = occ.cut(body, [(3, drill), (3, occ.addBox(3.5, rng.uniform(0.2, 0.8), floor, 1, pocket, 9))])[0]
    cut_away = math.pi * hole**2 * (thickness + rise) + pocket * depth
    return Model(shapes, length * width * thickness + math.pi * boss**2 * rise - cut_away, False)


def assembly(rng: random.Random) -> Model:
    """Instances of a washer stand on a plate, or lie apart in any direction."""
    count, outer, inner = rng.randint(2, 5), rng.uniform(0.5, 0.9), rng.uniform(0.1, 0.4)
    is_stacked = rng.random() < 0.5
    shapes = [(3, occ.addBox(-1, -1, -0.5, 2 * count, 2, 0.5))]
    discs = [[(3, occ.addCylinder(0, 0, 0, 0, 0, 0.3, radius))] for radius in (outer, inner)]
    washer = occ.cut(*discs)[0]
    for index in range(count):
        own = occ.copy(washer) if index < count - 1 else washer
        if not is_stacked:
            occ.rotate(own, 0, 0, 0, rng.random(), rng.random(), rng.random(), rng.uniform(0, 6))
        occ.translate(own, 2 * index, 0, 0 if is_stacked else 2)
        shapes += own
    return Model(shapes, 2 * count + count * 0.3 * math.pi * (outer**2 - inner**2), False)


KINDS = [
    pipe_junction,
    drilled_cylinder,
    drilled_cone,
    drilled_sphere,
    filleted_box,
    turned_part,
    stepped_part,
    assembly,
]


def write_quietly(path: Path) -> None:
    """Open CASCADE reports on each file, whatever Gmsh is told."""
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            gmsh.write(str(path))
        finally:
            os.dup2(kept, 1)
            os.close(kept)


@contextmanager
def opened_gmsh() -> Iterator[None]:
    gmsh.initialize()
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


def export(model: Model, folder: Path) -> None:
    """Writes `model.step` and `model.igs`, and their configs `step.toml` and `igs.toml`."""
    occ.synchronize()
    for ending in FORMATS:
        write_quietly(folder / f"model.{ending}")
        # Gmsh writes the faces of a solid to IGES as loose ones.
        key = "skin = true" if model.is_skin else f"solid = {'true' if ending == 'igs' else 'false'}"
        config = f"geometry = {{ file = 'model.{ending}', {key} }}\nmesh.elements = 2\nproblem.reaction = 1"
        (folder / f"{ending}.toml").write_text(config)


def write(seed: int, folder: Path) -> Model:
    rng = random.Random(seed)
    with opened_gmsh():
        model = KINDS[seed % len(KINDS)](rng)
        if rng.random() < 0.7:
            occ.rotate(model.shapes, 0, 0, 0, *(rng.uniform(-1, 1) for _ in range(3)), rng.uniform(0, math.tau))
            occ.translate(model.shapes, *(rng.uniform(-20, 20) for _ in range(3)))
        export(model, folder)
    return model


@dataclass
class Outcome:
    error: float
    patches: int
    # What is wrong with it, if anything.
    fault: str


def check(model: Model, config: Path) -> Outcome:
    try:
        layout = program.run_json([program.binary(), "check", str(config), "--json", "--threads", "1"])
    except RuntimeError as failure:
        return Outcome(0, 0, str(failure))
    error, faults = abs(layout["measure"] / model.measure - 1), list(layout["warnings"])
    if error > TOLERANCE:
        faults.append(f"the measure is {layout['measure']}, and not {model.measure}")
    if model.is_skin and any(side["condition"] != "collapsed" for side in layout["side_list"]):
        faults.append("the skin has an outer side")
    faults = [fault for fault in faults if model.is_skin or "separate bodies" not in fault]
    return Outcome(error, layout["patches"], "; ".join(faults))


def table(outcomes: dict[tuple[str, str], list[Outcome]]) -> str:
    rows = [
        [
            *key,
            len(own),
            sum(bool(outcome.fault) for outcome in own),
            f"{max(outcome.error for outcome in own):.1e}",
            max(outcome.patches for outcome in own),
        ]
        for key, own in outcomes.items()
    ]
    return program.table(["", "format", "models", "faults", "worst error", "most patches"], rows)


def campaign(description: str, seeds: int, run: Callable[[int, Path], tuple[str, dict[str, Outcome]]]) -> list[str]:
    """Prints the table of the seeds that the command line asks for, and gives their faults.

    `run` gives the kind of a seed's model, and the outcome in each format.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, seeds], help="the first, and the one after the last")
    parser.add_argument("--keep", type=Path, help="a folder that gets the files of the last seed")
    arguments = parser.parse_args()
    outcomes: dict[tuple[str, str], list[Outcome]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(*arguments.seeds):
            kind, by_format = run(seed, arguments.keep or Path(scratch))
            for ending, outcome in by_format.items():
                outcomes.setdefault((kind, ending), []).append(outcome)
                if outcome.fault:
                    print(f"seed {seed}, {kind}, {ending}: {outcome.fault}", file=sys.stderr, flush=True)
    print(table(outcomes))
    return [outcome.fault for own in outcomes.values() for outcome in own if outcome.fault]


def run(seed: int, folder: Path) -> tuple[str, dict[str, Outcome]]:
    model, kind = write(seed, folder), KINDS[seed % len(KINDS)].__name__.replace("_", " ")
    return kind, {ending: check(model, folder / f"{ending}.toml") for ending in FORMATS}


def main() -> None:
    sys.exit(bool(campaign(__doc__, 300, run)))


if __name__ == "__main__":
    main()

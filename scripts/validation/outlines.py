#!/usr/bin/env python3
"""Splits and solves seeded random outlines, whose areas are known in closed form.

    scripts/validation/outlines.py 2000

Each must give its area, and reproduce a linear solution. A side that is left unjoined inside the part gets no flux,
and so would spoil that solution.
"""

import argparse
import cmath
import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program

# The area is checked twice: as the drawing has it, and as the patches' quadrature finds it.
DRAWN_AREA_ERROR = 1e-9
PATCH_AREA_ERROR = 1e-6
# The error in the gradient, in the mean over the part. On curved patches the quadrature leaves some.
GRADIENT_ERROR = 1e-4


@dataclass
class Circle:
    centre: complex
    radius: float

    def area(self) -> float:
        return math.pi * self.radius**2

    def distance(self, point: complex) -> float:
        """The distance to the curve, which is negative inside."""
        return abs(point - self.centre) - self.radius


@dataclass
class Polygon:
    """An anticlockwise polygon. An edge may be an arc of some angle, and a vertex between two lines a fillet."""

    points: list[complex]
    arcs: dict[int, float] = field(default_factory=dict)
    fillets: dict[int, float] = field(default_factory=dict)

    def edge(self, index: int) -> complex:
        count = len(self.points)
        return self.points[(index + 1) % count] - self.points[index % count]

    def turn(self, index: int) -> float:
        return cmath.phase(self.edge(index) / self.edge(index - 1))

    def area(self) -> float:
        area = sum((point.conjugate() * self.edge(index)).imag for index, point in enumerate(self.points)) / 2
        for index, angle in self.arcs.items():
            area += abs(self.edge(index)) ** 2 * (angle - math.sin(angle)) / (8 * math.sin(angle / 2) ** 2)
        for index, radius in self.fillets.items():
            area -= radius**2 * (math.tan(self.turn(index) / 2) - self.turn(index) / 2)
        return area

    def round_corners(self, rng: random.Random, share: float, longest: float = math.inf) -> "Polygon":
        """Gives a `share` of the vertices a fillet, which takes at most `longest` and under half of either edge."""
        for index in range(len(self.points)):
            if rng.random() < share and abs(self.turn(index)) > 0.05:
                room = min(0.48 * abs(self.edge(index)), 0.48 * abs(self.edge(index - 1)), longest)
                self.fillets[index] = room * log_uniform(rng, 0.02, 1) / math.tan(abs(self.turn(index)) / 2)
        return self

    def path(self) -> list[complex]:
        """Points along the curve, close enough for placing holes."""
        path = []
        for index, point in enumerate(self.points):
            edge, turn = self.edge(index), self.turn(index)
            if index in self.fillets:
                setback = self.fillets[index] * math.tan(abs(turn) / 2)
                start = point - setback * self.edge(index - 1) / abs(self.edge(index - 1))
                path += arc_points(start, point + setback * edge / abs(edge), turn)
            else:
                path += arc_points(point, point + edge, self.arcs[index])[:-1] if index in self.arcs else [point]
        return path

    def distance(self, point: complex) -> float:
        path = self.path()
        least, winding = math.inf, 0.0
        for start, end in zip(path, path[1:] + path[:1], strict=True):
            if start != end:
                least = min(
                    least, abs(start + (end - start) * min(max(((point - start) / (end - start)).real, 0), 1) - point)
                )
                winding += cmath.phase((end - point) / (start - point))
        return -least if winding > math.pi else least


Loop = Circle | Polygon


def log_uniform(rng: random.Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def arc_points(start: complex, end: complex, angle: float, steps: int = 32) -> list[complex]:
    ratio = [(cmath.exp(1j * angle * step / steps) - 1) / (cmath.exp(1j * angle) - 1) for step in range(steps + 1)]
    return [start + (end - start) * share for share in ratio]


def star(rng: random.Random, count: int, least_radius: float) -> Polygon:
    angles = [2 * math.pi * (index + rng.uniform(-0.2, 0.2)) / count for index in range(count)]
    return Polygon([cmath.rect(rng.uniform(least_radius, 1), angle) for angle in angles])


def with_holes(rng: random.Random, loops: list[Loop], count: int) -> list[Loop]:
    """Adds round holes, slots and polygons, whose diameters are from a thousandth to half of the part's."""
    discs = [loop for loop in loops[1:] if isinstance(loop, Circle)]
    for _ in range(4 * count):
        centre = complex(rng.uniform(-1, 1), rng.uniform(-1, 1))
        room = min([-loops[0].distance(centre)] + [disc.distance(centre) for disc in discs]) - 2e-3
        radius = min(log_uniform(rng, 1e-3, 0.5), room * rng.uniform(0.8, 1))
        if radius < 1e-3 or len(loops) > count:
            continue
        discs.append(Circle(centre, radius))
        kind, axis, half = rng.random(), cmath.rect(radius, rng.uniform(0, math.pi)), rng.uniform(0.05, 0.4)
        if kind < 0.6:
            loops.append(discs[-1])
        elif kind < 0.8:
            corners = [complex(x * (1 - half), y * half) for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
            loops.append(Polygon([centre + axis * corner for corner in corners], arcs={1: math.pi, 3: math.pi}))
        else:
            points = [centre + axis * point for point in star(rng, rng.randint(3, 7), 0.6).points]
            loops.append(Polygon(points).round_corners(rng, rng.choice([0, 1])))
    return loops


def filleted(rng: random.Random) -> list[Loop]:
    return with_holes(rng, [star(rng, rng.randint(3, 12), 0.45).round_corners(rng, 0.7)], rng.randint(0, 5))


def curved(rng: random.Random) -> list[Loop]:
    if rng.random() < 0.3:
        return with_holes(rng, [Circle(0, 1)], rng.randint(0, 8))
    rim = star(rng, rng.randint(4, 8), 0.8)
    rim.arcs = {
        index: rng.choice([-0.5, 1.5]) * rng.uniform(0.1, 1) for index in range(len(rim.points)) if rng.random() < 0.6
    }
    return with_holes(rng, [rim], rng.randint(0, 4))


def slotted(rng: random.Random) -> list[Loop]:
    """A comb, whose slots may be a ten-thousandth of its width."""
    count, points = rng.randint(1, 5), [-1 - 0.5j, 1 - 0.5j, 1 + 0.5j]
    for slot in range(count):
        x, half = 1 - 2 * (slot + rng.uniform(0.3, 0.7)) / count, log_uniform(rng, 1e-4, 0.2 / count)
        bottom = rng.uniform(-0.49, 0.4)
        points += [complex(x + half, 0.5), complex(x + half, bottom), complex(x - half, bottom), complex(x - half, 0.5)]
    return with_holes(
        rng, [Polygon([*points, -1 + 0.5j]).round_corners(rng, rng.choice([0, 0.5]), 0.01)], rng.randint(0, 2)
    )


def thin_walled(rng: random.Random) -> list[Loop]:
    wall, kind = log_uniform(rng, 1e-3, 0.05), rng.random()
    if kind < 0.2:
        return [Circle(0, 1), Circle(cmath.rect(wall * rng.uniform(0, 0.95), rng.uniform(0, 7)), 1 - wall)]
    outer = star(rng, rng.randint(4, 9), 0.6).round_corners(rng, rng.choice([0, 1]))
    inner = Polygon([point * (1 - wall) for point in outer.points])
    inner.fillets = {index: radius * (1 - wall) for index, radius in outer.fillets.items()}
    if kind < 0.6:
        return [outer, inner]
    # One wall is left out, which makes an open section.
    return [Polygon(outer.points + inner.points[::-1]).round_corners(rng, 0.5, wall / 4)]


def tangent(rng: random.Random) -> list[Loop]:
    """A chain of holes that touch each other, of which the first touches the rim."""
    radius, is_round = log_uniform(rng, 0.01, 0.45), rng.random() < 0.5
    rim = Circle(0, 1) if is_round else Polygon([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
    discs = [Circle(complex(0 if is_round else rng.uniform(-0.5, 0.5), radius - 1), radius)]
    for _ in range(rng.randint(0, 5)):
        radius = log_uniform(rng, 0.01, 0.4)
        centre = discs[-1].centre + cmath.rect(discs[-1].radius + radius, rng.uniform(0, 7))
        if min([-rim.distance(centre)] + [disc.distance(centre) for disc in discs[:-1]]) > radius + 2e-3:
            discs.append(Circle(centre, radius))
    return with_holes(rng, [rim, *discs], len(discs) + rng.randint(0, 2))


def cusped(rng: random.Random) -> list[Loop]:
    """Arcs that stand at right angles to one circle, so that each two meet in a cusp."""
    count = rng.randint(3, 7)
    rim = star(rng, count, 1)
    for index in range(count):
        if rng.random() < 0.85:
            rim.arcs[index] = 2 * math.asin(abs(rim.edge(index)) / 2) - math.pi
    return with_holes(rng, [rim], rng.randint(0, 2))


FAMILIES: list[Callable[[random.Random], list[Loop]]] = [filleted, curved, slotted, thin_walled, tangent, cusped]


@dataclass
class Outline:
    family: str
    table: dict[str, Any]
    area: float
    size: float
    origin: complex


def outline(seed: int) -> Outline:
    """A shape of one family in some unit, turned and moved."""
    rng, family = random.Random(seed), FAMILIES[seed % len(FAMILIES)]
    loops, size = family(rng), log_uniform(rng, 1e-3, 1e3)
    factor = cmath.rect(size, rng.choice([0, rng.uniform(0, 7)]))
    origin = size * rng.choice([0, 10]) * complex(rng.random(), rng.random())

    def pair(point: complex) -> list[float]:
        return [(origin + factor * point).real, (origin + factor * point).imag]

    def table(loop: Loop) -> dict[str, Any]:
        if isinstance(loop, Circle):
            return {"center": pair(loop.centre), "radius": size * loop.radius}
        points: list[Any] = []
        for index, point in enumerate(loop.points):
            points.append(pair(point))
            if index in loop.arcs:
                points.append({"through": pair(arc_points(point, point + loop.edge(index), loop.arcs[index], 2)[1])})
        return {"points": points, "fillets": [size * loop.fillets.get(index, 0) for index in range(len(loop.points))]}

    area = size**2 * (loops[0].area() - sum(hole.area() for hole in loops[1:]))
    return Outline(
        family.__name__, {**table(loops[0]), "holes": [table(hole) for hole in loops[1:]]}, area, size, origin
    )


def config(own: Outline) -> str:
    inline = json.dumps(own.table).replace('":', '" =')
    sides = '[[boundary]]\nsides = "part:holes"\nneumann = "exact"\n' if own.table["holes"] else ""
    return f"""[problem]
exact = "(3 * (x - {own.origin.real!r}) + 4 * (y - {own.origin.imag!r})) / 5"
[mesh]
elements = 4
[[patch]]
name = "part"
outline = {inline}
[[boundary]]
where = true
neumann = 0
[[boundary]]
sides = "part:rim"
dirichlet = "exact"
{sides}"""


@dataclass
class Verdict:
    seed: int
    failure: str | None = None
    patches: int = 0
    area_error: float = 0
    gradient_error: float = 0


def judge(seed: int) -> Verdict:
    own = outline(seed)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "part.toml").write_text(config(own))
        reports = []
        for command in [["check"], ["--no-estimate", "--no-output"]]:
            arguments = [program.binary(), *command, "part.toml", "--json", "--threads", "1"]
            run = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
            if run.returncode != 0:
                return Verdict(seed, f"{own.family}, exit code {run.returncode}: {run.stderr.strip()}")
            reports.append(json.loads(run.stdout))
    checked, solved = reports
    drawn_error = abs(sum(region["area"] for region in checked["region_list"]) / own.area - 1)
    verdict = Verdict(seed, None, solved["patches"], abs(solved["measure"] / own.area - 1))
    verdict.gradient_error = solved["error"]["h1"] / math.sqrt(own.area * (1 + own.size**2))
    if drawn_error > DRAWN_AREA_ERROR or verdict.area_error > PATCH_AREA_ERROR:
        verdict.failure = (
            f"{own.family}: the area is off by {drawn_error:.1e} as drawn, and {verdict.area_error:.1e} as patches"
        )
    elif verdict.gradient_error > GRADIENT_ERROR:
        verdict.failure = f"{own.family}: the gradient is off by {verdict.gradient_error:.1e}"
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", type=int, help="how many outlines to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--print", action="store_true", help="print the configs, and solve nothing")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    if arguments.print:
        print("\n".join(config(outline(seed)) for seed in seeds))
        return 0
    with ThreadPoolExecutor(program.cores()) as pool:
        verdicts = list(pool.map(judge, seeds))
    failures = [verdict for verdict in verdicts if verdict.failure]
    for verdict in failures:
        print(f"seed {verdict.seed}, {verdict.failure}")
    errors = sorted(verdict.gradient_error for verdict in verdicts)
    print(f"{len(verdicts)} outlines, {len(failures)} failed, {sum(verdict.patches for verdict in verdicts)} patches")
    print(f"largest error of the area {max(verdict.area_error for verdict in verdicts):.1e}")
    print(f"error of the gradient: median {errors[len(errors) // 2]:.1e}, largest {errors[-1]:.1e}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

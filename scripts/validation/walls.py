#!/usr/bin/env python3
"""Solves seeded random walls of mixed materials, and compares their heat flows with those on a fine conforming mesh.

A wall is the unit square or cube, cut at random into boxes with conductivities from 1 to 1000 and meshes of their own.
It is held at 1 below and at 0 above, and is insulated elsewhere. The reference cuts all boxes along all lines, so that
it needs no transfer, and grades its elements towards those lines.
"""

import argparse
import itertools
import json
import random
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program
from program import Summary, table

HEAD = """\
parameters.finer = 1
mesh.degree = 2
output.samples = 0
boundary = [
    { where = true, neumann = 0 },
    { where = "y < 1e-9", dirichlet = 1 },
    { where = "y > 1 - 1e-9", dirichlet = 0 },
]
"""


@dataclass(frozen=True)
class Box:
    low: tuple[float, ...]
    high: tuple[float, ...]
    diffusion: float = 1.0
    elements: tuple[int, ...] = ()


def wall(seed: int, dimension: int) -> list[Box]:
    chance = random.Random(1000 * dimension + seed)
    boxes = [Box((0.0,) * dimension, (1.0,) * dimension)]
    for _ in range(6 if dimension == 2 else 4):
        box, axis = boxes.pop(chance.randrange(len(boxes))), chance.randrange(dimension)
        cut = box.low[axis] + chance.uniform(0.1, 0.9) * (box.high[axis] - box.low[axis])
        boxes.append(replace(box, high=(*box.high[:axis], cut, *box.high[axis + 1 :])))
        boxes.append(replace(box, low=(*box.low[:axis], cut, *box.low[axis + 1 :])))
    fewest, most = (4, 12) if dimension == 2 else (2, 5)
    return [
        Box(box.low, box.high, 1000 ** chance.random(), tuple(chance.randint(fewest, most) for _ in box.low))
        for box in boxes
    ]


def config(boxes: Sequence[Box]) -> str:
    patches = (
        f"    {{ box = {{ min = {list(box.low)}, max = {list(box.high)} }}, diffusion = {box.diffusion}, "
        f"elements = {json.dumps([f'{count}*finer' for count in box.elements])} }},\n"
        for box in boxes
    )
    return f"{HEAD}patch = [\n{''.join(patches)}]\n"


def graded(start: float, end: float, layers: int) -> list[float]:
    """The ends of elements that shrink by 0.3 from layer to layer, towards the ends that lie inside the wall."""
    near = [0.5 * 0.3**layer for layer in range(1, layers + 1)]
    shares = [0, 0.5, 1] + (near if start > 0 else []) + ([1 - share for share in near] if end < 1 else [])
    return [start * (1 - share) + end * share for share in sorted(shares)]


def conforming(boxes: Sequence[Box], layers: int, degree: int) -> str:
    dimension = len(boxes[0].low)
    lines = [sorted({end[axis] for box in boxes for end in (box.low, box.high)}) for axis in range(dimension)]
    text = HEAD.replace("mesh.degree = 2", f"mesh = {{ degree = {degree}, elements = 1 }}\ncoupling.cuts = false")
    for cell in itertools.product(*map(itertools.pairwise, lines)):
        middle = [(start + end) / 2 for start, end in cell]
        box = next(box for box in boxes if all(a < x < b for a, x, b in zip(box.low, middle, box.high, strict=True)))
        ends = [graded(start, end, layers) for start, end in cell]
        knots = [[values[0], *values, values[-1]] for values in ends]
        points = [list(reversed(point)) for point in itertools.product(*reversed(ends))]
        text += f"[[patch]]\ndiffusion = {box.diffusion}\n"
        text += f"nurbs = {{ degrees = 1, knots = {knots}, points = {points} }}\n"
    return text


def solve(text: str, *settings: str) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wall.toml"
        path.write_text(text)
        command = [program.binary(), str(path), "--json", "--no-estimate", "--output", str(path.with_suffix(".hdf"))]
        return program.run_json(command + program.overrides(settings))


def flows(summary: Summary) -> tuple[float, float]:
    """What goes in below, and what comes out above."""
    return summary["boundaries"][1]["flux"], -summary["boundaries"][2]["flux"]


def reference(boxes: Sequence[Box]) -> float:
    layers, degree = (5, 4) if len(boxes[0].low) == 2 else (3, 2)
    return flows(solve(conforming(boxes, layers, degree), "solver.tolerance=1e-8", "solver.max_iterations=5000"))[0]


def survey(dimension: int, count: int) -> list[list[object]]:
    """One row for each way to solve the walls."""
    ways = {"default": [], "`projection`": ["coupling.transfer=projection"]}
    if dimension == 2:
        ways["default, 4 times as fine"] = ["finer=4"]
    walls = [wall(seed, dimension) for seed in range(count)]
    references = [reference(boxes) for boxes in walls]
    rows: list[list[object]] = []
    for name, settings in ways.items():
        found = [flows(solve(config(boxes), *settings)) for boxes in walls]
        errors = [max(abs(flow / right - 1) for flow in both) for both, right in zip(found, references, strict=True)]
        rows.append(
            [
                f"{count} in {dimension}D, {name}",
                f"{100 * statistics.median(errors):.3f} %",
                f"{100 * max(errors):.2f} %",
                errors.index(max(errors)),
                f"{max(abs(inflow / outflow - 1) for inflow, outflow in found):.0e}",
            ]
        )
    return rows


def report(flat: int = 200, solid: int = 20) -> str:
    rows = [row for dimension, count in ((2, flat), (3, solid)) if count for row in survey(dimension, count)]
    return table(["walls", "median error", "worst error", "its seed", "in against out, worst"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flat", type=int, default=200, help="the number of walls in 2D")
    parser.add_argument("--solid", type=int, default=20, help="the number of walls in 3D")
    parser.add_argument("--show", type=int, nargs=2, metavar=("DIMENSION", "SEED"), help="print one wall's config")
    arguments = parser.parse_args()
    if arguments.show:
        dimension, seed = arguments.show
        boxes = wall(seed, dimension)
        print(f"# Its heat flow is {reference(boxes):.6g}.\n{config(boxes)}", end="")
    else:
        print(report(arguments.flat, arguments.solid), end="")


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

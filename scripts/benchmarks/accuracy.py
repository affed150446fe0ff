#!/usr/bin/env python3
"""Times `mesh.accuracy` against one solve on its last mesh. Prints a Markdown table.

It runs on one core, and needs an otherwise idle machine.
"""

import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program
from program import Summary

SINGULAR = program.ROOT / "tests" / "fixtures" / "singular"
CASES = {
    "L-shape": program.CONFIGS / "l-shape.toml",
    "crack": SINGULAR / "crack.toml",
    "Gaussian": SINGULAR / "gaussian.toml",
    "well": SINGULAR / "well.toml",
    "layer": SINGULAR / "layer.toml",
    "edge in 3D": SINGULAR / "edge.toml",
}
REPEATS = 9


def solve(config: Path, settings: Sequence[str]) -> Summary:
    options = ["--json", "--threads", "1", "--no-output", *program.overrides(settings)]
    return program.run_json([program.binary(), str(config), *options])


def in_solves(run: Summary) -> float:
    cycles = run["estimate"]["cycles"]
    return float(sum(cycle["seconds"] + cycle["estimate_seconds"] for cycle in cycles) / cycles[-1]["seconds"])


def refinement() -> str:
    table = []
    for label, config in CASES.items():
        is_solid = "3D" in label
        slopes = "du_dx^2 + du_dy^2" + (" + du_dz^2" if is_solid else "")
        for request in ["1e-2"] if is_solid else ["1e-2", "1e-3", "1e-4"]:
            settings = [f"mesh.accuracy={request}", f"integral=[{{name='norm', of='{slopes}'}}]"]
            runs = [solve(config, settings) for _ in range(REPEATS)]
            run, estimate = runs[0], runs[0]["estimate"]
            error = math.sqrt((run["error"]["h1"] ** 2 - run["error"]["l2"] ** 2) / run["integrals"]["norm"])
            figures = [len(estimate["cycles"]), run["dofs"], f"{error:.1e}", f"{estimate['energy'] / error:.2f}"]
            seconds = median(one["seconds"]["total"] for one in runs)
            table.append([label, request, *figures, f"{seconds:.2f}", f"{median(map(in_solves, runs)):.1f}"])
    header = ["", "accuracy", "cycles", "dofs", "true error", "estimate / true", "seconds", "in solves"]
    return program.table(header, table)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    try:
        print(refinement())
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

#!/usr/bin/env python3
"""Measures how the solver grows with cores, patches and patch size, for docs/performance.md.

Needs two idle cores and 10 GB. Each timed run follows an equal one that is not counted, since a virtual machine's
first use of fresh memory can take longer than the factorization itself.
"""

import sys
import tempfile
from statistics import median

import program
from program import Summary, table

REPEATS = 5
LARGE_REPEATS = 3


def solve(config: str, settings: list[str], ranks: int = 1, threads: int = 1) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--json", "--threads", str(threads), "--output", f"{folder}/result.hdf"]
        command = [program.binary(), str(program.CONFIGS / f"{config}.toml"), *options, *program.overrides(settings)]
        return program.run_json((["mpirun", "-n", str(ranks)] if ranks > 1 else []) + command, ranks)


def typical(repeats: int, config: str, settings: list[str], ranks: int = 1, threads: int = 1) -> Summary:
    """The run of median time."""
    runs = [solve(config, settings, ranks, threads) for _ in range(repeats + 1)][1:]
    middle = median(run["seconds"]["total"] for run in runs)
    return next(run for run in runs if run["seconds"]["total"] == middle)


def solver_seconds(run: Summary) -> float:
    return float(run["seconds"]["total"] - run["seconds"]["errors"] - run["seconds"]["output"])


def two_cores() -> str:
    ways = {"one core": (1, 1), "two ranks": (2, 1), "two threads": (1, 2)}
    rounds = [{name: solve("benchmark-2d", ["m=4"], *way) for name, way in ways.items()} for _ in range(4 * REPEATS)]
    # The best runs have paid least for fresh memory.
    best = {name: min((runs[name] for runs in rounds), key=lambda run: run["seconds"]["total"]) for name in ways}
    times = {name: [run["seconds"]["total"], solver_seconds(run)] for name, run in best.items()}
    rows = (
        [name, *(f"{own:.3f} ({one / own:.2f} ×)" for one, own in zip(times["one core"], both, strict=True))]
        for name, both in times.items()
    )
    return table(["B2 split 4×4", "total seconds", "without error norms and output"], rows)


def many_patches() -> str:
    runs = [typical(LARGE_REPEATS, "benchmark-2d", [f"m={split}", "n=48", "mismatch=1"], 2) for split in (10, 40)]
    rows = (
        [run["patches"], run["dofs"], run["iterations"], f"{run['seconds']['total']:.2f}"]
        + [f"{1e6 * run['seconds']['total'] / run['dofs']:.2f}", f"{run['total_memory_bytes'] / 1e9:.1f}"]
        for run in runs
    )
    return table(["patches", "dofs", "iterations", "total seconds", "µs per dof", "GB on both ranks"], rows)


def large_patches() -> str:
    rows = []
    for name, data in [("B3", []), ("ν = 2 + sin(xyz)", ["problem.diffusion=2 + sin(x*y*z)"])]:
        for size in (16, 48):
            run = typical(1 if size == 48 else REPEATS, "benchmark-3d", ["solver.local=tensor", f"n={size}", *data])
            cost = [f"{solver_seconds(run):.2f}", f"{1e6 * solver_seconds(run) / (8 * size**3):.1f}"]
            rows.append([f"{name}, {size}³", run["dofs"], run["iterations"], *cost, run["peak_memory_bytes"] // 10**6])
    return table(["`tensor`", "dofs", "iterations", "seconds", "µs per element", "peak MB"], rows)


def traffic() -> str:
    """More ranks than cores still count their messages correctly."""
    runs = [solve("weak-scaling", [f"ranks={ranks}"], ranks) for ranks in (16, 32, 64)]
    rows = (
        [run["ranks"], run["iterations"], *(int(run["per_iteration"][key]["max"]) for key in ("messages", "bytes"))]
        + [int(run["per_iteration"]["collective_bytes"]["max"]), run["peak_memory_bytes"] // 10**6]
        for run in runs
    )
    return table(["ranks", "iterations", "messages", "bytes", "coarse bytes, on rank 0", "peak MB"], rows)


def coarse_system() -> str:
    """Its cost depends on the number of patches alone, so their meshes can be coarse."""
    rows = []
    for patches in (1024, 4096, 16384, 65536):
        run = solve("weak-scaling", [f"ranks={patches // 16}", "n=3", "p=2"])
        coarse = run["coarse"]
        milliseconds = f"{1e3 * coarse['solves'] / (2 * run['iterations']):.1f}"
        rows.append([patches, coarse["dofs"], run["iterations"], f"{coarse['factorization']:.2f}", milliseconds])
    return table(["patches", "coarse dofs", "iterations", "factorization, s", "one solve, ms"], rows)


if __name__ == "__main__":
    try:
        for measure in (two_cores, many_patches, large_patches, traffic, coarse_system):
            print(measure(), flush=True)
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

#!/usr/bin/env python3
"""Measures how the solver grows with cores and patches, for docs/performance.md.

Needs two idle cores and 10 GB. Each timed run follows an equal one that is not counted, since a virtual machine's
first use of fresh memory can take longer than the factorization itself. Arguments name the tables to print.
"""

import itertools
import sys
import tempfile
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program
from program import Summary, table

REPEATS = 5
LARGE_REPEATS = 3


def solve(config: str, settings: list[str], ranks: int = 1, threads: int = 1) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--json", "--no-estimate", "--threads", str(threads), "--output", f"{folder}/result.hdf"]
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


def one_patch() -> str:
    """The best times, with the order alternating, since a run that follows another finds its memory faster."""
    rows = []
    for dimension, elements in ((2, 512), (3, 32)):
        settings = ["patch.ring.split=1", f"n={elements}"]
        times: dict[int, list[float]] = {1: [], 2: []}
        for threads in [1, 2, 2, 1] * REPEATS:
            times[threads].append(solver_seconds(solve(f"benchmark-{dimension}d", settings, threads=threads)))
        one, two = min(times[1]), min(times[2])
        rows.append([f"B{dimension}, n = {elements}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"])
    return table(["one patch, `cholesky`", "one thread", "two threads", "ratio"], rows)


def many_patches() -> str:
    runs = [typical(LARGE_REPEATS, "benchmark-2d", [f"m={split}", "n=48", "mismatch=1"], 2) for split in (10, 40)]
    rows = (
        [run["patches"], run["dofs"], run["iterations"], f"{run['seconds']['total']:.2f}"]
        + [f"{1e6 * run['seconds']['total'] / run['dofs']:.2f}", f"{run['total_memory_bytes'] / 1e9:.1f}"]
        for run in runs
    )
    return table(["patches", "dofs", "iterations", "total seconds", "µs per dof", "GB on both ranks"], rows)


def transfers() -> str:
    """The two transfers take turns, and each counts with its best run."""
    rows = []
    for dimension, local in itertools.product((2, 3), ("cholesky", "tensor")):
        ways = [
            [f"solver.local={local}", "mismatch=1", f"coupling.transfer={way}"] for way in ("closest", "projection")
        ]
        rounds = [[solve(f"benchmark-{dimension}d", way) for way in ways] for _ in range(REPEATS)]
        closest, projection = (min(runs, key=solver_seconds) for runs in zip(*rounds, strict=True))
        rows.append(
            [
                f"B{dimension}, `{local}`",
                f"{closest['iterations']}, {projection['iterations']}",
                f"{solver_seconds(projection) / solver_seconds(closest):.2f}",
                f"{projection['peak_memory_bytes'] / closest['peak_memory_bytes']:.2f}",
            ]
        )
    return table(["non-matching", "iterations", "time, `projection` over `closest`", "memory"], rows)


def pins(count: int = 20) -> str:
    shapes = {
        "square": "box = {{ min = ['{x} - 0.2', '{y} - 0.2'], max = ['{x} + 0.2', '{y} + 0.2'] }}, elements = 4",
        "round": "sector = {{ radii = [0, 0.25], angles = [0, 360], center = [{x}, {y}] }}, elements = [2, 8, 4]",
    }
    plate = f"box = {{ min = [0, 0, 0], max = [{count}, {count}, 0.5] }}, elements = [{3 * count}, {3 * count}, 2]"
    boundary = "boundary = [{ where = true, robin = { coefficient = 0.2 } }, { sides = '1:w0', neumann = 1 }]"
    rows = []
    for name, shape in shapes.items():
        places = itertools.product(range(count), repeat=2)
        patches = [plate, *(shape.format(x=i + 0.5, y=j + 0.5) + ", extrude = [0.5, 2.5]" for i, j in places)]
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder) / "pins.toml"
            config.write_text(f"{boundary}\npatch = [{', '.join(f'{{ {patch} }}' for patch in patches)}]\n")
            run = solve(str(config.with_suffix("")), ["output.samples=0"])
        seconds = (f"{run['seconds'][phase]:.1f}" for phase in ("geometry", "assembly", "factorization", "solve"))
        rows.append([name, run["dofs"], run["iterations"], *seconds])
    return table(
        [f"{count} × {count} pins", "dofs", "iterations", "geometry", "assembly", "factorization", "solve"], rows
    )


def traffic() -> str:
    """More ranks than cores still count their messages correctly."""
    runs = [solve("weak-scaling", [f"ranks={ranks}"], ranks) for ranks in (16, 64)]
    rows = (
        [run["ranks"], run["iterations"], *(int(run["per_iteration"][key]["max"]) for key in ("messages", "bytes"))]
        + [run["peak_memory_bytes"] // 10**6]
        for run in runs
    )
    return table(["ranks", "iterations", "messages", "bytes", "peak MB"], rows)


if __name__ == "__main__":
    try:
        for measure in (two_cores, one_patch, many_patches, transfers, pins, traffic):
            if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(measure(), flush=True)
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

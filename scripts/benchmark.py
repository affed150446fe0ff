#!/usr/bin/env python3
"""Times internodes-mpi against MFEM on benchmarks B2 and B3, on one core, and prints Markdown tables.

Needs `pip install mfem numba scipy`, and an otherwise idle machine. Each pair runs MFEM and then each of our settings.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from statistics import median

import program
from program import Summary

# Start-up, error norms and output count on neither side.
PHASES = ["geometry", "assembly", "factorization", "solve"]
SETTINGS = {
    "cholesky": [],
    "cholesky, non-matching": ["mismatch=1"],
    "tensor": ["solver.local=tensor"],
    "tensor, non-matching": ["solver.local=tensor", "mismatch=1"],
}


def elements(dimension: int, degree: int) -> int:
    """Per patch and direction. From degree 4, MFEM would assemble the full B3 for many minutes."""
    return 128 if dimension == 2 else 16 if degree < 4 else 8


def ours(dimension: int, settings: list[str]) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        config = program.CONFIGS / f"benchmark-{dimension}d.toml"
        options = ["--json", "--threads", "1", "--output", f"{folder}/result.hdf"]
        return program.run_json([program.binary(), str(config), *options, *program.overrides(settings)])


def paired_runs(dimension: int, degree: int, pairs: int) -> dict[str, list[Summary]]:
    runs: dict[str, list[Summary]] = {name: [] for name in ["MFEM", *SETTINGS]}
    peer = [sys.executable, str(program.ROOT / "scripts" / "mfem_peer.py")]
    size = elements(dimension, degree)
    for pair in range(pairs):
        print(f"B{dimension}, degree {degree}, pair {pair + 1} of {pairs}", file=sys.stderr)
        runs["MFEM"].append(program.run_json([*peer, str(dimension), str(degree), str(size)]))
        for name, settings in SETTINGS.items():
            runs[name].append(ours(dimension, [f"p={degree}", f"n={size}", *settings]))
    return runs


def counted(run: Summary) -> float:
    return float(sum(run["seconds"].get(phase, 0) for phase in PHASES))


def rows(runs: dict[str, list[Summary]]) -> Iterator[list[object]]:
    for name, own in runs.items():
        first = own[0]
        phases = [
            f"{median(run['seconds'][phase] for run in own):.2f}" if phase in first["seconds"] else ""
            for phase in PHASES
        ]
        ratio = median(counted(peer) / counted(run) for peer, run in zip(runs["MFEM"], own, strict=True))
        megabytes = round(median(run["peak_memory_bytes"] for run in own) / 1e6)
        outcome = [f"{median(map(counted, own)):.2f}", f"{ratio:.1f}", megabytes]
        yield [name, first["dofs"], f"{first['error']['h1']:.3e}", first["iterations"], *phases, *outcome]


def details(runs: dict[str, list[Summary]]) -> list[object]:
    """Figures of the `cholesky` runs beyond their time."""
    own = runs["cholesky"]
    rates = [median(run["flops"][phase] / run["seconds"][phase] for run in own) / 1e9 for phase in PHASES[1:3]]
    extra = median((run["seconds"]["errors"] + run["seconds"]["output"]) / counted(run) for run in own)
    return [*(f"{rate:.0f}" for rate in rates), f"{100 * extra:.0f} %"]


def mismatch_cost(dimension: int, degree: int) -> float:
    """Time per dof on non-matching meshes over that on matching ones, each at its best of five alternating runs.

    The paired runs would flatter it: their first pays for fresh memory, and the second reuses that.
    """
    size = [f"p={degree}", f"n={elements(dimension, degree)}"]
    runs = [ours(dimension, [*size, f"mismatch={turn % 2}"]) for turn in range(10)]
    matching, other = (min(counted(run) / run["dofs"] for run in runs[first::2]) for first in (0, 1))
    return float(other / matching)


def dense_product_rate() -> float:
    """GFLOP/s of NumPy's matrix product, at its best of five."""
    # NumPy counts the cores when it is imported, which must be after the pinning.
    import numpy as np

    (left, right), seconds = np.ones((2, 2000, 2000)), []
    for _ in range(5):
        start = time.perf_counter()
        np.matmul(left, right)
        seconds.append(time.perf_counter() - start)
    return 2 * 2000**3 / min(seconds) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", choices=[2, 3], default=[2, 3])
    parser.add_argument("--degrees", type=int, nargs="+", choices=[2, 3, 4, 5], default=[2, 3, 4, 5])
    parser.add_argument("--pairs", type=int, default=3, help="the figures are medians of this many (default: 3)")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    header, further = ["", "dofs", "H1 error", "iterations", *PHASES, "seconds", "ratio", "peak MB"], []
    for dimension in arguments.dimensions:
        for degree in arguments.degrees:
            runs, title = paired_runs(dimension, degree, arguments.pairs), f"B{dimension}, p = {degree}"
            print(program.table([title, *header[1:]], rows(runs)), flush=True)
            further.append([title, *details(runs), f"{mismatch_cost(dimension, degree):.2f}"])
    columns = ["assembly GFLOP/s", "factorization GFLOP/s", "error norms and output", "non-matching time per dof"]
    print(program.table(["cholesky", *columns], further))
    print(f"A dense product on the same core: {dense_product_rate():.0f} GFLOP/s.")
    print(f"Python with MFEM loaded, before any work: {runs['MFEM'][0]['idle_memory_bytes'] / 1e6:.0f} MB.")


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

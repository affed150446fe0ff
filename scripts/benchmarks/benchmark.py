#!/usr/bin/env python3
"""Times internodes-mpi against igaops, MFEM and NGSolve on one core, and as the models grow. Prints Markdown tables.

The peers need `pip install igaops==0.1.0 mfem ngsolve numba scipy 'scikit-sparse<0.5'`, and the last of these
SuiteSparse and an optimized BLAS: on Debian, libsuitesparse-dev and libopenblas0. The reference BLAS triples MFEM's
solve. The table `parts` needs only NGSolve.
The machine must be otherwise idle. Each round runs the peers and then each of our settings.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[1]))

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
# The config, and the elements per patch and direction: its own, and those that give ten times the dofs.
MODELS = {"B2": ("benchmark-2d", 128, 411), "B3": ("benchmark-3d", 16, 38), "B4": ("benchmark-twisted", 16, 38)}


@dataclass
class Part:
    """A real part. The two fixed meshes have about the same error in its energy."""

    # The config with patches that were made by hand, and the one with an outline.
    config: str
    outline: str
    energy: float
    # NGSolve's dimension, order and element size.
    peer: tuple[int, int, int]
    mesh: str
    accuracy: str


PARTS = {
    "D2": Part("d2-perforated-plate", "d2-outline", 397.81792, (2, 5, 1), "{elements=3,degree=5}", "1e-3"),
    "D3": Part("d3-link", "d3-outline", 1.4179, (3, 4, 20), "{elements=4}", "2e-2"),
}


def ours(config: str, settings: list[str]) -> Summary:
    options = ["--json", "--no-estimate", "--threads", "1", "--no-output", *program.overrides(settings)]
    return program.run_json([program.binary(), str(program.CONFIGS / f"{config}.toml"), *options])


def peer(script: str, *arguments: int) -> Summary:
    return program.run_json(
        [sys.executable, str(program.ROOT / "scripts" / "benchmarks" / script), *map(str, arguments)]
    )


def counted(run: Summary) -> float:
    return float(sum(run["seconds"].get(phase, 0) for phase in PHASES))


def rows(runs: dict[str, list[Summary]]) -> Iterator[list[object]]:
    """The ratios are the time of the first of the runs over that of each."""
    reference = next(iter(runs.values()))
    for name, own in runs.items():
        first = own[0]
        phases = [
            f"{median(run['seconds'][phase] for run in own):.2f}" if phase in first["seconds"] else ""
            for phase in PHASES
        ]
        ratio = median(counted(other) / counted(run) for other, run in zip(reference, own, strict=True))
        megabytes = round(median(run["peak_memory_bytes"] for run in own) / 1e6)
        outcome = [f"{median(map(counted, own)):.2f}", f"{ratio:.2f}" if ratio < 1 else f"{ratio:.1f}", megabytes]
        yield [name, first["dofs"], f"{first['error']['h1']:.3e}", first["iterations"], *phases, *outcome]


def against_peers(rounds: int) -> str:
    tables = []
    for dimension in (2, 3):
        config, elements, _ = MODELS[f"B{dimension}"]
        runs: dict[str, list[Summary]] = {name: [] for name in ["igaops", "MFEM", *SETTINGS]}
        for _ in range(rounds):
            runs["igaops"].append(peer("igaops_peer.py", dimension))
            runs["MFEM"].append(peer("mfem_peer.py", dimension, 3, elements))
            for name, settings in SETTINGS.items():
                runs[name].append(ours(config, settings))
        header = [f"B{dimension}", "dofs", "H1 error", "iterations", *PHASES, "seconds", "ratio", "peak MB"]
        tables.append(program.table(header, rows(runs)))
    return "\n".join(tables)


def on_parts(rounds: int) -> str:
    """A run with `mesh.accuracy` counts whole, since its estimates and indicators steer it."""
    table = []
    for name, part in PARTS.items():
        fixed, adaptive = [f"mesh={part.mesh}", "--no-estimate"], [f"mesh.accuracy={part.accuracy}"]
        ways = {
            "fixed mesh": (part.config, fixed),
            "outline, fixed mesh": (part.outline, fixed),
            f"accuracy {part.accuracy}": (part.config, adaptive),
            f"outline, accuracy {part.accuracy}": (part.outline, adaptive),
        }
        runs: dict[str, list[Summary]] = {way: [] for way in ["NGSolve", *ways]}
        for _ in range(rounds):
            runs["NGSolve"].append(peer("ngsolve_peer.py", *part.peer))
            for way, (model, settings) in ways.items():
                config = program.ROOT / "scripts" / "benchmarks" / "models" / f"{model}.toml"
                command = [program.binary(), str(config), "--json", "--threads", "1", "--no-output", "--set"]
                runs[way].append(program.run_json([*command, *settings]))
        for way, own in runs.items():
            seconds = [run["seconds"]["total"] if "accuracy" in way else counted(run) for run in own]
            ratio = median(counted(other) / time for other, time in zip(runs["NGSolve"], seconds, strict=True))
            error = abs(own[0]["integrals"]["energy"] / part.energy - 1)
            table.append([f"{name}, {way}", own[0]["dofs"], f"{error:.0e}", f"{median(seconds):.3f}", f"{ratio:.2f}"])
    return program.table(["", "dofs", "error of the energy", "seconds", "ratio"], table)


def growth(rounds: int) -> str:
    table = []
    for name, (config, *sizes) in MODELS.items():
        pairs = [[ours(config, ["solver.local=tensor", f"n={size}"]) for size in sizes] for _ in range(rounds)]
        for index, first in enumerate(pairs[0]):
            seconds, megabytes = median(counted(pair[index]) for pair in pairs), first["peak_memory_bytes"] / 1e6
            time = median(counted(pair[index]) / counted(pair[0]) for pair in pairs)
            memory = first["peak_memory_bytes"] / pairs[0][0]["peak_memory_bytes"]
            figures = [f"{seconds:.2f} ({time:.1f} ×)", f"{megabytes:.0f} ({memory:.1f} ×)"]
            table.append([f"{name}, n = {sizes[index]}", first["dofs"], first["iterations"], *figures])
    return program.table(["`tensor`", "dofs", "iterations", "seconds", "peak MB"], table)


def main() -> None:
    tables = {"peers": against_peers, "parts": on_parts, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(tables), default=list(tables))
    parser.add_argument("--rounds", type=int, default=3, help="the figures are medians of this many (default: 3)")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in arguments.tables:
        print(tables[name](arguments.rounds), flush=True)


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

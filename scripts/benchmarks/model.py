#!/usr/bin/env python3
"""Fits a model of weak scaling to simulated runs, checks it on larger ones, and extends it to 10,000 ranks.

The model counts the work on the longest path through the coarse tree, for a square or a cube of equal patches. Its
constants come from runs with tiny patches on up to 64 ranks. The checks need about 20 GB of memory.
"""

import math
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program
from program import Summary

# These mirror `src/solver/preconditioner/elimination/`.
LEAST_TILE, WORTH_SHARING, AMALGAMATED_WORK = 144, 0.7, 2.5e8
# The ranks, and the patches per rank and direction, of the runs that the constants are fitted to.
FITTED = {2: [(16, 4), (64, 4), (16, 16), (64, 16)], 3: [(8, 3), (27, 3), (64, 3), (64, 5)]}
# Each study has its patches per rank and direction, and the most ranks that fit into memory.
STUDIES = {2: (4, 256), 3: (3, 216)}
REFERENCE_RANKS, MODELLED_RANKS = 64, [1000, 10_000]


@dataclass
class Counts:
    """What one rank does on the longest path, and so what the time is in proportion to."""

    patches: float
    own_patches: float
    levels: int = 0
    # These are summed over the fronts: their unknowns, their operations, and the entries that a solve reads.
    unknowns: float = 0
    operations: float = 0
    entries: float = 0

    def terms(self) -> dict[str, list[float]]:
        return {
            "layout": [self.patches, self.own_patches, math.log2(self.patches / self.own_patches)],
            "factorization": [self.operations, self.unknowns],
            "solve": [self.entries, self.levels],
        }


@dataclass
class Level:
    """A level of the tree has the ranks below each of its nodes, which may be a fraction, and the size of a front."""

    ranks: float
    pivots: float
    rest: float


def bisect(dimension: int, ranks: float, patches: float) -> list[Level]:
    """The levels from single patches up to the root. Between two patches lie one vertex and `dimension` moments."""
    sides, cuts = [patches ** (1 / dimension)] * dimension, [0] * dimension
    levels: list[Level] = []
    while math.prod(sides) > 1:
        axis, across = sides.index(max(sides)), [(dimension + 1) * math.prod(sides) / side for side in sides]
        rest = sum(min(cut, 2) * unknowns for cut, unknowns in zip(cuts, across, strict=True))
        levels.insert(0, Level(ranks, across[axis], rest))
        sides[axis], cuts[axis], ranks = sides[axis] / 2, cuts[axis] + 1, ranks / 2
    return levels


def count(dimension: int, ranks: int, per_direction: int) -> Counts:
    counts, delayed = Counts(ranks * per_direction**dimension, per_direction**dimension), 0.0
    for level in bisect(dimension, ranks, counts.patches):
        is_cheap = (2 * level.pivots + level.rest) ** 3 < AMALGAMATED_WORK * level.ranks
        if 1 < level.ranks < ranks and is_cheap and not delayed:
            delayed = 2 * level.pivots
            continue
        pivots, delayed = level.pivots + delayed, 0
        size, nodes = pivots + level.rest, max(1, 1 / level.ranks)
        sharing = max(1, min(level.ranks, (size / LEAST_TILE) ** 2))
        alone, shared = 2 * pivots * (pivots**2 / 3 + level.rest * size), 2 * pivots * size**2 / sharing
        is_shared = shared < WORTH_SHARING * alone
        counts.levels += level.ranks > 1
        counts.unknowns += nodes * size
        counts.operations += nodes * (shared if is_shared else alone)
        counts.entries += nodes * pivots * (size + level.rest) / (sharing if is_shared else 1)
    return counts


def simulate(dimension: int, ranks: int, per_direction: int, is_tiny: bool) -> Summary:
    if dimension == 2:
        config = program.CONFIGS / "weak-scaling.toml"
        settings = [f"ranks={ranks}", f"m={per_direction}", *(["n=2", "p=2"] if is_tiny else ["n=24"])]
    else:
        config = Path(__file__).resolve().parent / "models" / "cubes-diffusion.toml"
        settings = [f"m={per_direction * round(ranks ** (1 / 3))}", *(["n=2"] if is_tiny else [])]
    print(f"{config.name} with {settings} on {ranks} ranks", file=sys.stderr)
    options = ["--json", "--no-estimate", "--threads", "1", "--no-output", *program.overrides(settings)]
    launcher = [str(program.ROOT / "scripts" / "critical-path"), str(ranks)]
    return program.run_json([*launcher, program.binary(), str(config), *options], ranks)


def measured(run: Summary) -> dict[str, float]:
    """An iteration of Bi-CGStab has two coarse solves."""
    coarse, solves = run["coarse"], 2 * run["iterations"]
    return {
        "layout": run["seconds"]["geometry"],
        "factorization": coarse["factorization"],
        "solve": coarse["solves"] / solves,
    }


def fit(dimension: int) -> dict[str, list[float]]:
    """The seconds per unit of each count, by least squares in the relative errors."""
    runs = [(count(dimension, *size), measured(simulate(dimension, *size, True))) for size in FITTED[dimension]]
    constants = {}
    for phase in runs[0][1]:
        rows = np.array([np.divide(counts.terms()[phase], seconds[phase]) for counts, seconds in runs])
        scales = rows.max(axis=0)
        constants[phase] = (np.linalg.lstsq(rows / scales, np.ones(len(runs)))[0] / scales).tolist()
    return constants


def study(dimension: int) -> str:
    constants, (per_direction, largest) = fit(dimension), STUDIES[dimension]
    runs = {ranks: simulate(dimension, ranks, per_direction, False) for ranks in (REFERENCE_RANKS, largest)}

    def growing(ranks: int) -> list[float]:
        """The iterations are taken to stay those of the largest run."""
        terms, solves = count(dimension, ranks, per_direction).terms(), 2 * runs.get(ranks, runs[largest])["iterations"]
        seconds = {phase: float(np.dot(constants[phase], terms[phase])) for phase in constants}
        return [seconds["layout"], seconds["factorization"], solves * seconds["solve"]]

    reference = runs[REFERENCE_RANKS]["seconds"]["total"]
    own_work, rows = reference - sum(growing(REFERENCE_RANKS)), []
    for ranks in [*runs, *MODELLED_RANKS]:
        parts = [own_work, *growing(ranks)]
        simulated = f"{runs[ranks]['seconds']['total']:.3f}" if ranks in runs else ""
        times = [f"{seconds:.3f}" for seconds in [*parts, sum(parts)]]
        rows.append([ranks, *times, simulated, f"{100 * reference / sum(parts):.0f} %"])
    phases = ["patches", "layout", "coarse factorization", "coarse solves"]
    table = program.table([f"ranks in {dimension}D", *phases, "model", "simulated", "efficiency"], rows)
    return table + "".join(f"{phase}: {' '.join(f'{x:.1e}' for x in own)}\n" for phase, own in constants.items())


if __name__ == "__main__":
    try:
        for dimension in STUDIES:
            print(study(dimension), flush=True)
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

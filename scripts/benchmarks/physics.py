#!/usr/bin/env python3
"""Times elasticity against MFEM, a large elastic model, modes, steps in time, and shells. Prints Markdown tables.

`mfem` and `roof` need the packages that benchmark.py names. All run on one core, and need an otherwise idle machine.
"""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[1]))

import program
from benchmark import PHASES, counted, ours, peer, rows
from program import Summary

ELASTIC = ["problem.equation=elasticity", "problem.young=1", "problem.poisson=0.3", "problem.density=1"]
MODAL = {
    "B2": ("benchmark-2d", []),
    "B3": ("benchmark-3d", []),
    "B2, elastic": ("benchmark-2d", [*ELASTIC, "problem.exact=['sin(x)', 'x*y']"]),
    "B3, elastic, 10³ elements": ("benchmark-elasticity", [*ELASTIC, "n=10", "solver.local=cholesky"]),
}


def against_mfem(repeats: int) -> str:
    settings = {"tensor": [], "tensor, non-matching": ["mismatch=1"], "cholesky": ["solver.local=cholesky"]}
    runs: dict[str, list[Summary]] = {name: [] for name in ["MFEM", *settings]}
    mfem = [sys.executable, str(program.ROOT / "scripts" / "benchmarks" / "mfem_peer.py"), "3", "3", "16", "elasticity"]
    for _ in range(repeats):
        runs["MFEM"].append(program.run_json(mfem))
        for name, own in settings.items():
            runs[name].append(ours("benchmark-elasticity", own))
    return program.table(["", "dofs", "H1 error", "iterations", *PHASES, "seconds", "ratio", "peak MB"], rows(runs))


def large(_repeats: int) -> str:
    run = ours("benchmark-elasticity", ["n=48"])
    figures = [run["dofs"], f"{run['error']['h1']:.3e}", run["iterations"], f"{counted(run):.0f}"]
    memory = [round(run[key] / 1e6) for key in ("peak_memory_bytes", "estimated_memory_bytes")]
    return program.table(["dofs", "H1 error", "iterations", "seconds", "peak MB", "estimated MB"], [figures + memory])


def modes(repeats: int) -> str:
    table = []
    for label, (name, settings) in MODAL.items():
        static = [*settings, "solver.preconditioner=direct"]
        pairs = [[ours(name, static), ours(name, [*static, "modes.count=20"])] for _ in range(repeats)]
        seconds = [f"{median(counted(pair[which]) for pair in pairs):.2f}" for which in (0, 1)]
        ratio, modal = median(counted(modal) / counted(one) for one, modal in pairs), pairs[0][1]
        memory = round(modal["peak_memory_bytes"] / 1e6)
        table.append([label, modal["dofs"], *seconds, f"{ratio:.1f}", modal["iterations"], memory])
    return program.table(["", "dofs", "one solve", "20 modes", "ratio", "steps", "peak MB"], table)


def steps(repeats: int) -> str:
    """A step costs the difference between a run of 15 and one of 5, over 10."""
    swinging = "problem.exact=sin(1.5*pi*x) * sin(3*pi*y) * cos(t)"
    cases = {
        "B2": ("benchmark-2d", [], []),
        "B2, data in t": ("benchmark-2d", [], [swinging]),
        "B2, a moving source": ("benchmark-2d", [], ["problem.exact=sin(1.5*pi*(x - t)) * sin(3*pi*y)"]),
        "B2, tensor": ("benchmark-2d", ["solver.local=tensor"], []),
        "B3": ("benchmark-3d", [], []),
    }
    table = []
    for label, (name, settings, data) in cases.items():
        seconds = []
        for _ in range(repeats):
            times = [f"time={{end={end}, step=0.01, initial=0}}" for end in (0.05, 0.15)]
            few, many = (ours(name, [*settings, *data, time]) for time in times)
            # Both factorize the same, but what fresh memory costs them can differ by more than ten steps take.
            shorter, longer = (counted(run) - run["seconds"]["factorization"] for run in (few, many))
            seconds.append((counted(ours(name, settings)), (longer - shorter) / 10))
        solve, step = (f"{median(pair[which] for pair in seconds):.2f}" for which in (0, 1))
        ratio = f"{median(step / solve for solve, step in seconds):.2f}"
        table.append([label, solve, step, ratio, many["preconditioner"], round(many["peak_memory_bytes"] / 1e6)])
    return program.table(["", "stationary solve", "one step", "ratio", "preconditioner", "peak MB"], table)


def our_roof(degree: int, elements: int) -> Summary:
    return ours("shell-roof", [f"mesh.degree={degree}", f"n={elements}"])


def peers_roof(degree: int, elements: int) -> Summary:
    return peer("ngsolve_shell_peer.py", degree, elements)


def fastest_roof(solve: Callable[[int, int], Summary], limit: float, error: float, repeats: int) -> list[object]:
    """The fastest even mesh of degree 3 to 8 on which the deflection is within this `error` of its `limit`."""
    found = []
    for degree in range(3, 9):
        for elements in (1, 2, 3, 4, 6, 8, 12, 16):
            run = solve(degree, elements)
            if (own := abs(run["probes"]["A"]["uz"] / limit - 1)) <= error:
                seconds = median(counted(solve(degree, elements)) for _ in range(repeats))
                found.append((seconds, [degree, elements, run["dofs"], f"{own:.1e}", f"{seconds:.3f}"]))
                break
            if counted(run) > 2:
                break
    return min(found, key=lambda entry: entry[0])[1]


def roof(repeats: int) -> str:
    """The two theories differ a little, so each program is measured against its own limit."""
    table = []
    for name, solve, finest in (("internodes-mpi", our_roof, (6, 20)), ("NGSolve", peers_roof, (7, 24))):
        limit = solve(*finest)["probes"]["A"]["uz"]
        table += [[name, f"{-limit:.5f}", *fastest_roof(solve, limit, error, repeats)] for error in (3e-3, 5e-4)]
    return program.table(["", "limit", "degree", "elements", "dofs", "error", "seconds"], table)


def large_shell(_repeats: int) -> str:
    run = ours("shell-roof", ["patch.roof.split=32", "patch.roof.elements=9 + mod(k + floor(k/32), 2)"])
    figures = [run["patches"], run["dofs"], f"{-run['probes']['A']['uz']:.5f}", f"{counted(run):.0f}"]
    memory = round(run["peak_memory_bytes"] / 1e6)
    return program.table(["patches", "dofs", "deflection", "seconds", "peak MB"], [[*figures, memory]])


def main() -> None:
    tables = {"mfem": against_mfem, "large": large, "modes": modes, "steps": steps, "roof": roof, "shell": large_shell}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(tables), default=list(tables))
    parser.add_argument("--pairs", type=int, default=3, help="the figures are medians of this many (default: 3)")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in arguments.tables:
        print(tables[name](arguments.pairs), flush=True)


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

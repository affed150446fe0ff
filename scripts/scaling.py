#!/usr/bin/env python3
"""Runs a strong or weak scaling study, and gives a table and an efficiency plot.

A weak study passes the number of ranks to the config as the parameter `ranks`. With --simulate, the runs are timed as
if each rank had a core of its own, so that a study can be rehearsed on a laptop. That needs Linux and Open MPI.
"""

import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path

import program
from program import Summary

PHASES = ["geometry", "assembly", "factorization", "solve", "total"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["strong", "weak"])
    parser.add_argument("config", type=Path)
    parser.add_argument("--ranks", required=True, type=rank_counts, help="such as 1,2,4,8")
    parser.add_argument("--threads", type=int, default=1, help="per rank (default: 1)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--folder", type=Path, help="for all output (default: KIND-scaling)")
    parser.add_argument("--launcher", default="mpirun", help="with its options (default: mpirun)")
    mode = parser.add_mutually_exclusive_group()
    template = program.ROOT / "scripts" / "slurm-template.sh"
    mode.add_argument("--slurm", nargs="?", const=template, type=Path, metavar="TEMPLATE", help="submit jobs")
    mode.add_argument("--report", action="store_true", help="only report on the runs that have ended")
    mode.add_argument("--simulate", action="store_true", help="time the runs as if each rank had a core")
    parser.add_argument("--submit", default="sbatch", help="the command that takes a job (default: sbatch)")
    arguments = parser.parse_args()
    if arguments.simulate and (arguments.threads != 1 or arguments.launcher != "mpirun"):
        parser.error("--simulate runs one thread per rank, and takes no --launcher")
    return arguments


def rank_counts(text: str) -> list[int]:
    counts = sorted({int(word) for word in text.split(",")})
    if counts[0] < 1:
        raise ValueError(text)
    return counts


def solver_command(arguments: argparse.Namespace, ranks: int) -> list[str]:
    settings = arguments.set + ([f"ranks={ranks}"] if arguments.kind == "weak" else [])
    options = ["--json", "--no-estimate", "--threads", str(arguments.threads), "--no-output"]
    return [
        str(Path(program.binary()).resolve()),
        str(arguments.config.resolve()),
        *options,
        *program.overrides(settings),
    ]


def start(arguments: argparse.Namespace, folder: Path, ranks: int) -> None:
    """Runs one size to its end, or submits it."""
    command, result = solver_command(arguments, ranks), folder / f"ranks-{ranks}.json"
    result.unlink(missing_ok=True)
    if arguments.slurm is None:
        print(f"running on {ranks} ranks", file=sys.stderr)
        if arguments.simulate:
            launcher = [str(program.ROOT / "scripts" / "critical-path"), str(ranks)]
        else:
            launcher = program.launch(shlex.split(arguments.launcher), ranks, arguments.threads)
        summary = program.run_json(launcher + command, ranks)
        result.write_text(json.dumps({**summary, "simulated": True} if arguments.simulate else summary, indent=2))
        return
    job = arguments.slurm.read_text()
    words = {"RANKS": ranks, "THREADS": arguments.threads, "FOLDER": folder, "COMMAND": shlex.join(command)}
    for word, value in words.items():
        job = job.replace(f"@{word}@", str(value))
    result.with_suffix(".sh").write_text(job)
    subprocess.run([*shlex.split(arguments.submit), str(result.with_suffix(".sh"))], check=True)


def finished(folder: Path, ranks: int) -> Summary | None:
    try:
        summary: Summary = json.loads((folder / f"ranks-{ranks}.json").read_text())
    except (OSError, ValueError):
        return None
    return summary if summary["converged"] else None


def efficiency(run: Summary, first: Summary, phase: str) -> float:
    """Dofs per rank and second against the smallest run's, which serves both kinds of study."""
    now, then = (each["dofs"] / each["ranks"] / each["seconds"][phase] for each in (run, first))
    return float(now / then)


def is_simulated(runs: list[Summary]) -> bool:
    return any(run.get("simulated", False) for run in runs)


def table(runs: list[Summary]) -> str:
    def row(run: Summary) -> list[object]:
        waiting = sum(phase["waiting"]["mean"] for phase in run["phases"].values())
        seconds = [f"{value:.3f}" for value in [*(run["seconds"][phase] for phase in PHASES), waiting]]
        sent = [f"{run['per_iteration'][key]['max']:.0f}" for key in ("messages", "bytes")]
        outcome = [f"{efficiency(run, runs[0], 'total'):.2f}", *sent, run["peak_memory_bytes"] // 10**6]
        return [run["ranks"], run["dofs"], run["iterations"], *seconds, *outcome]

    last = ["waiting", "efficiency", "messages/iteration", "bytes/iteration", "MB/rank"]
    text = program.table(["ranks", "dofs", "iterations", *PHASES, *last], map(row, runs))
    return text + ("\nThese times are simulated, as if each rank had a core.\n" if is_simulated(runs) else "")


def plot(runs: list[Summary], kind: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes, ranks = figure.subplots(), [run["ranks"] for run in runs]
    axes.axhline(1, color="grey", linestyle=":")
    for phase in PHASES:
        values = [efficiency(run, runs[0], phase) for run in runs]
        axes.plot(ranks, values, "ko-" if phase == "total" else ".--", label=phase)
    axes.set_xscale("log", base=2)
    axes.set_xticks(ranks, map(str, ranks))
    title = f"{kind.capitalize()} scaling" + (", simulated" if is_simulated(runs) else "")
    axes.set(xlabel="ranks", ylabel="efficiency", ylim=(0, None), title=title)
    axes.legend()
    figure.savefig(path)


def main() -> int:
    arguments = parse_arguments()
    folder = (arguments.folder or Path(f"{arguments.kind}-scaling")).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    failed = False
    for ranks in [] if arguments.report else arguments.ranks:
        try:
            start(arguments, folder, ranks)
        except (RuntimeError, OSError, subprocess.CalledProcessError) as failure:
            print(f"error: {failure}", file=sys.stderr)
            failed = True
    if arguments.slurm is not None:
        print("When the jobs have ended, run this again with --report in place of --slurm.")
        return int(failed)
    runs = {ranks: finished(folder, ranks) for ranks in arguments.ranks}
    if missing := [ranks for ranks, run in runs.items() if run is None]:
        print(f"error: {folder} has no converged run on {missing} ranks", file=sys.stderr)
    if done := [run for run in runs.values() if run is not None]:
        for run in done:
            for warning in run["warnings"]:
                print(f"warning: on {run['ranks']} ranks: {warning}", file=sys.stderr)
        (folder / "table.md").write_text(table(done))
        print(table(done), end="")
        try:
            plot(done, arguments.kind, folder / "efficiency.svg")
        except ImportError:
            print("error: the plot needs `pip install matplotlib`; then use --report", file=sys.stderr)
            return 1
    return int(bool(missing))


if __name__ == "__main__":
    sys.exit(main())

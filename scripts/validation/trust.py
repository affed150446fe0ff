#!/usr/bin/env python3
"""Solves seeded jobs on default meshes, and checks that each answer is right or else gets a warning.

A miss is a job whose main quantity is more than 10 % off, with no warning. A job is good if that quantity is within 1 %
and the solution within 2 % in the energy norm, and a warning on a good job is a false alarm. The exit code is 1 if
there is a miss, or a false alarm on more than one good job in ten.
"""

import argparse
import csv
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1]))

import jobs
import program
from jobs.job import Answer, Job, Profile
from program import Summary, table

WRONG, GOOD, GOOD_IN_ENERGY = 0.1, 0.01, 0.02
FALSE_ALARMS = 0.1
# A reference has converged once a finer mesh changes it by less than these shares, or by less than a tenth of the
# job's own error.
SETTLED, SETTLED_IN_ENERGIES = 1e-3, 5e-5
LEVELS = 4
JOBS = 300
PROFILE_POINTS = 300


@dataclass(frozen=True)
class Trial:
    seed: int
    dimension: int
    error: float
    """The relative error of the main quantity. It is infinite if the run has failed."""
    energy: float
    warnings: Sequence[str]
    """The error message of a run that has failed counts as its warning."""

    @property
    def is_wrong(self) -> bool:
        return self.error > WRONG

    @property
    def is_good(self) -> bool:
        return self.error <= GOOD and self.energy <= GOOD_IN_ENERGY

    @property
    def is_miss(self) -> bool:
        return self.is_wrong and not self.warnings

    @property
    def is_false_alarm(self) -> bool:
        return self.is_good and bool(self.warnings)

    @property
    def has_failed(self) -> bool:
        return math.isinf(self.error)

    def __str__(self) -> str:
        errors = f"{100 * self.error:.2g} % off, {100 * self.energy:.2g} % in energy"
        head = f"seed {self.seed}, {jobs.family(self.seed)} in {self.dimension}D"
        return ": ".join([head, *([] if self.has_failed else [errors]), *self.warnings[:1]])


def solve(folder: Path, config: str, *flags: str) -> Summary:
    (folder / "job.toml").write_text(config)
    return program.run_json([program.binary(), str(folder / "job.toml"), "--json", "--threads", "1", *flags])


def answer_in(summary: Summary, job: Job) -> Answer:
    def number(place: str) -> float:
        entry: Any = summary
        for key in place.split("."):
            entry = entry[int(key) if key.isdigit() else key]
        return float(entry)

    return Answer(number(job.quantity) - job.offset, [number(place) for place in job.energies])


def errors(found: Answer, right: Answer) -> tuple[float, float]:
    """The relative error of the main quantity, and the largest one among the energies."""
    in_energies = (abs(own / other - 1) for own, other in zip(found.energies, right.energies, strict=True))
    return abs(found.value / right.value - 1), max(in_energies, default=0.0)


def converged(folder: Path, job: Job, configs: Callable[[int], str], found: Answer) -> Answer:
    """The answer on the first mesh that agrees with the one before it, well enough to judge what was `found`."""
    last = None
    for level in range(LEVELS):
        answer = answer_in(solve(folder, configs(level), "--no-estimate", "--no-output"), job)
        if last is not None:
            changes = zip(errors(last, answer), errors(found, answer), (SETTLED, SETTLED_IN_ENERGIES), strict=True)
            if all(change <= max(settled, error / 10) for change, error, settled in changes):
                return answer
        last = answer
    raise RuntimeError(f"the reference of this job does not converge:\n{job.config}")


def error_in_time(result: Path, job: Job, profile: Profile) -> float:
    """The relative error over all saved states, in the energy norm of one implicit step over the whole run."""
    # The points crowd towards both faces, where the layers are.
    angles = np.pi * (np.arange(PROFILE_POINTS) + 0.5) / PROFILE_POINTS
    x, weights = profile.length * (1 - np.cos(angles)) / 2, np.sin(angles)
    points = result.with_suffix(".csv")
    points.write_text("".join(f"{own:.17g}{',0' * (job.dimension - 1)}\n" for own in x))
    reach_squared, error, norm = profile.diffusivity * profile.times[-1], 0.0, 0.0
    for time in profile.times:
        command = [program.binary(), "probe", str(result), str(points), "--time", repr(time)]
        rows = list(csv.DictReader(subprocess.check_output(command, text=True).splitlines()))
        values, slopes = (np.array([float(row[column]) for row in rows]) for column in ("u", "du_dx"))
        rise, slope = profile.at(x, time)
        error += float(weights @ ((values - job.offset - rise) ** 2 + reach_squared * (slopes - slope) ** 2))
        norm += float(weights @ (rise**2 + reach_squared * slope**2))
    return math.sqrt(error / norm)


def trial(seed: int) -> Trial:
    job = jobs.make(seed)
    with tempfile.TemporaryDirectory() as name:
        folder, result = Path(name), Path(name) / "job.hdf"
        output = ["--output", str(result), "--set", "output.samples=0"] if job.profile else ["--no-output"]
        try:
            summary = solve(folder, job.config, *output)
        except RuntimeError as failure:
            return Trial(seed, job.dimension, math.inf, math.inf, str(failure).splitlines()[-1:])
        found = answer_in(summary, job)
        right = job.answer if isinstance(job.answer, Answer) else converged(folder, job, job.answer, found)
        error, in_energies = errors(found, right)
        energy = error_in_time(result, job, job.profile) if job.profile else math.sqrt(in_energies)
        return Trial(seed, job.dimension, error, energy, [text.replace(f"{name}/", "") for text in summary["warnings"]])


def campaign() -> list[Trial]:
    return [trial(seed) for seed in range(JOBS)]


def row(name: str, trials: Sequence[Trial]) -> list[object]:
    flags = [
        (own.dimension == 3, bool(own.warnings), own.is_wrong, own.is_miss, own.is_good, own.is_false_alarm)
        for own in trials
    ]
    return [name, len(trials), *map(sum, zip(*flags, strict=True))]


def report(trials: Sequence[Trial]) -> str:
    families = {name: [own for own in trials if jobs.family(own.seed) == name] for name in jobs.FAMILIES}
    rows = [row(name, own) for name, own in families.items() if own] + [row("all", trials)]
    text = table(["family", "jobs", "in 3D", "warned", "over 10 % off", "misses", "good", "false alarms"], rows)
    lists = {
        "Misses": [own for own in trials if own.is_miss],
        "False alarms": [own for own in trials if own.is_false_alarm],
        "Runs that ended with an error": [own for own in trials if own.has_failed],
    }
    for title, listed in lists.items():
        if listed:
            text += f"\n{title}:\n\n" + "".join(f"- {own}\n" for own in listed)
    return text


def passes(trials: Sequence[Trial]) -> bool:
    false_alarms, good = sum(own.is_false_alarm for own in trials), sum(own.is_good for own in trials)
    return not any(own.is_miss for own in trials) and false_alarms <= FALSE_ALARMS * good


def show(seed: int) -> str:
    job = jobs.make(seed)
    if isinstance(job.answer, Answer):
        right = f"{job.answer.value + job.offset:.8g}"
    else:
        with tempfile.TemporaryDirectory() as folder:
            finest = solve(Path(folder), job.answer(LEVELS - 1), "--no-estimate", "--no-output")
        right = f"{answer_in(finest, job).value + job.offset:.8g} on a fine mesh"
    return f"# {jobs.family(seed).capitalize()}: `{job.quantity}` is {right}.\n{job.config}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, nargs=2, default=[0, JOBS - 1], metavar=("FIRST", "LAST"), help="by default all jobs"
    )
    parser.add_argument("--family", choices=jobs.FAMILIES, help="run only the seeds of this family")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one job's config and its answer")
    parser.add_argument("--verbose", action="store_true", help="print each job's errors as it ends")
    arguments = parser.parse_args()
    if arguments.show is not None:
        print(show(arguments.show), end="")
        return
    first, last = arguments.seeds
    trials = []
    for seed in range(first, last + 1):
        if arguments.family in (None, jobs.family(seed)):
            trials.append(trial(seed))
            if arguments.verbose:
                print(trials[-1], file=sys.stderr)
    if not trials:
        parser.error("no job has these seeds")
    print(report(trials), end="")
    sys.exit(0 if passes(trials) else 1)


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(f"error: {failure}")

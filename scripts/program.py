"""Runs internodes-mpi for the other scripts, and formats what they find."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "configs"

Summary = dict[str, Any]


def binary() -> str:
    """INTERNODES_MPI if it is set, else this checkout's release build, else the installed program."""
    built = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "internodes-mpi"
    found = os.environ.get("INTERNODES_MPI") or (str(built) if built.exists() else shutil.which("internodes-mpi"))
    return found or sys.exit("internodes-mpi is not built: run `cargo build --release`, or set INTERNODES_MPI")


def overrides(settings: Iterable[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def launch_environment(ranks: int) -> dict[str, str]:
    """Open MPI refuses root, and more ranks than cores, unless it is told otherwise."""
    environment = dict(os.environ)
    if os.geteuid() == 0:
        environment.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    if 2 * ranks > (os.cpu_count() or 1):
        environment.update(
            OMPI_MCA_rmaps_base_oversubscribe="1", PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe"
        )
    return environment


def cores() -> int:
    """Those that this process may use. Hardware threads are no cores to Open MPI."""
    if sys.platform != "linux":
        return 1
    siblings = [Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings") for cpu in os.sched_getaffinity(0)]
    return len({path.read_text() for path in siblings if path.exists()})


def launch(launcher: Sequence[str], ranks: int, threads: int) -> list[str]:
    """The launcher, with options that give each thread a core, unless it has its own for that."""
    command = [*launcher, "-n", str(ranks)]
    placing = ("map-by", "bind-to", "rankfile", "cpus-per-")
    if threads == 1 or any(word.lstrip("-").startswith(placing) or re.fullmatch(r"-c\d*", word) for word in launcher):
        return command
    if any(Path(word).name == "srun" for word in launcher):
        return [*command, f"--cpus-per-task={threads}"]
    version = subprocess.run([*launcher, "--version"], capture_output=True, text=True, check=False).stdout
    if "Open MPI" in version or "OpenRTE" in version:
        # Left alone it binds one or two ranks to a core each, and it refuses to hand out more cores than there are.
        fits = ranks * threads <= cores()
        return [*command, *(["--map-by", f"slot:PE={threads}"] if fits else ["--bind-to", "none"])]
    return command


def run_json(command: Sequence[str], ranks: int = 1) -> Summary:
    """What a command prints as JSON. Its other messages are shown only if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, env=launch_environment(ranks), check=False)
    if done.returncode != 0:
        raise RuntimeError(f"`{' '.join(command)}` ended with code {done.returncode}:\n{done.stderr}")
    summary: Summary = json.loads(done.stdout)
    return summary


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table that also reads well as plain text."""
    cells = [list(header)] + [[str(cell) for cell in row] for row in rows]
    widths = [max(3, *(len(row[column]) for row in cells)) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return "".join("| " + " | ".join(map(str.ljust, row, widths)) + " |\n" for row in cells)

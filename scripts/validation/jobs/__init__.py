"""Seeded jobs with default meshes, as a hurried engineer writes them, each with an answer that is known otherwise."""

from collections.abc import Callable

from . import heat, in_time, modes, narrow_loads, solids
from .job import Draw, Job

FAMILIES: dict[str, Callable[[Draw], Job]] = {
    "cooling fin": heat.fin,
    "perfused tissue": heat.tissue,
    "buried cable": heat.cable,
    "chequered wall": heat.chequered_wall,
    "chip on a board": heat.chip,
    "hot spot": narrow_loads.hot_spot,
    "wheel on a layer": narrow_loads.wheel,
    "cantilever": solids.cantilever,
    "thick tube": solids.thick_tube,
    "clamped pipe": solids.clamped_pipe,
    "plate with a hole": solids.hole,
    "modes of a blade": modes.blade,
    "modes of a ring": modes.ring,
    "modes of a mount": modes.mount,
    "quench": in_time.quench,
    "flash": in_time.flash,
    "weld": in_time.weld,
}


def family(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def make(seed: int) -> Job:
    return FAMILIES[family(seed)](Draw(seed))

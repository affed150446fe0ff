"""What a job is, and the random choices that make one."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The share of solid models in the families that have them. That makes about a quarter of all jobs.
SOLID_SHARE = 0.37


@dataclass(frozen=True)
class Answer:
    value: float
    """The main quantity, less the job's offset."""
    energies: Sequence[float] = ()
    """The values of the job's `energies`."""


@dataclass(frozen=True)
class Profile:
    """The exact course of a run in time whose temperature varies only along x."""

    length: float
    diffusivity: float
    times: Sequence[float]
    """The times of the saved states, but for the first."""
    at: Callable[[Array, float], tuple[Array, Array]]
    """The rise over the offset and its slope, at some x and one time."""


@dataclass(frozen=True)
class Job:
    config: str
    dimension: int
    quantity: str
    """The main quantity's place in the summary, such as `probes.A.u`."""
    answer: Answer | Callable[[int], str]
    """A closed form, or the configs of ever finer meshes of the same job."""
    offset: float = 0.0
    energies: Sequence[str] = ("integrals.work",)
    """The places of numbers whose relative error is the square of that in the energy norm: the work of the load, the
    flow between two temperatures, or eigenvalues."""
    profile: Profile | None = None
    """In time, this gives the error in energy instead."""


@dataclass(frozen=True)
class Depth:
    """How far a flat model is extruded. One that stays flat has the depth 1 in its totals."""

    dimension: int
    length: float = 1.0

    @property
    def extrude(self) -> str:
        """What a patch's inline table ends with."""
        return f", extrude = [0, {self.length}]" if self.dimension == 3 else ""

    def point(self, x: float, y: float) -> list[float]:
        return [x, y, self.length / 2][: self.dimension]


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


class Draw(random.Random):
    def difficulty(self, easy: float, hard: float) -> float:
        """A size between these two, which is near the easy end for half of the jobs."""
        return rounded(easy * math.pow(hard / easy, self.random() ** 2))

    def size(self, low: float, high: float) -> float:
        """A number of three digits, with each decade as likely as any other."""
        return rounded(math.exp(self.uniform(math.log(low), math.log(high))))

    def ambient(self) -> float:
        """A temperature in degrees Celsius or in kelvin."""
        return self.choice([0, 20, 293.15, 293.15, 573.15])

    def depth(self, length: float) -> Depth:
        return Depth(3, rounded(length)) if self.random() < SOLID_SHARE else Depth(2)


def box(name: str, low: Sequence[float], high: Sequence[float], more: str = "") -> str:
    """A patch as an inline table. `more` begins with a comma."""
    return f'{{ name = "{name}", box = {{ min = {list(low)}, max = {list(high)} }}{more} }}'


def listing(key: str, *entries: str) -> str:
    return f"{key} = [\n" + "".join(f"    {entry},\n" for entry in entries) + "]\n"


def biot_roots(biot: float, count: int) -> Array:
    """The lowest positive roots of μ tan μ = Bi."""
    start = np.pi * np.arange(count, dtype=np.float64)
    low, high = start, start + np.pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        is_below = middle * np.tan(middle - start) < biot
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return high

"""The lowest natural frequencies of thin and of soft parts."""

import math
from collections.abc import Callable, Sequence

from .job import Answer, Draw, Job, box, listing, rounded
from .solids import CLAMP, DENSITY, PLANE_STRESS, SLENDER, YOUNG, Strip, steel

# The first root of cos β cosh β = −1.
CANTILEVER_ROOT = 1.875104068711961


def of_eigenvalues(eigenvalues: Sequence[float]) -> Answer:
    return Answer(math.sqrt(eigenvalues[0]) / (2 * math.pi), eigenvalues)


def modal_job(config: str, dimension: int, count: int, answer: Answer | Callable[[int], str]) -> Job:
    return Job(config, dimension, "frequencies.0", answer, energies=[f"eigenvalues.{mode}" for mode in range(count)])


def blade(draw: Draw) -> Job:
    strip, rest = Strip.random(draw), f"boundary = [{CLAMP}]\nmodes.count = 1\n"
    beam = of_eigenvalues([(CANTILEVER_ROOT / strip.length) ** 4 * YOUNG * strip.thickness**2 / (12 * DENSITY)])
    answer = beam if strip.is_slender else lambda level: strip.config(level) + rest
    return modal_job(strip.config() + rest, strip.depth.dimension, 1, answer)


def ring(draw: Draw) -> Job:
    """A quarter of a ring, whose modes have an even number of waves. Hoppe's formula gives those of a thin one."""
    radius, count = draw.size(0.02, 2), draw.randint(1, 2)
    wall = rounded(radius / draw.difficulty(3, 5000))
    config = steel(PLANE_STRESS) + f"modes.count = {count}\n"
    config += f'patch = [{{ name = "ring", sector = {{ radii = {[radius, radius + wall]}, angles = [0, 90] }} }}]\n'
    config += 'boundary = [{ sides = ["ring:v0", "ring:v1"], slip = true }]\n'
    if radius < SLENDER * wall:
        return modal_job(
            config, 2, count, lambda level: f"{config}mesh = {{ degree = {5 + level}, elements = [2, 12] }}\n"
        )
    unit = YOUNG * wall**2 / (12 * DENSITY * (radius + wall / 2) ** 4)
    eigenvalues = [unit * waves**2 * (waves**2 - 1) ** 2 / (waves**2 + 1) for waves in (2, 4)[:count]]
    return modal_job(config, 2, count, of_eigenvalues(eigenvalues))


def mount(draw: Draw) -> Job:
    """Half of a steel block that bounces on a bonded pad of cork, plastic or rubber."""
    width, poisson = draw.size(0.02, 0.5), draw.choice([0.05, 0.2, 0.35, 0.45, 0.49, 0.499, 0.4999])
    pad, block = rounded(width * draw.difficulty(1, 0.003)), rounded(width * draw.size(0.2, 2))
    soft = f", young = {draw.size(1e6, 3e9)}, poisson = {poisson}, density = 1100"
    rest = steel() + "modes.count = 1\n"
    rest += listing("boundary", '{ where = "x < 1e-9", slip = true }', '{ sides = "pad:v0", dirichlet = 0 }')

    def config(in_pad: str, in_block: str) -> str:
        patches = (
            box("pad", [0, 0], [width, pad], soft + in_pad),
            box("block", [0, pad], [width, pad + block], in_block),
        )
        return listing("patch", *patches) + rest

    def reference(level: int) -> str:
        ratio = 10 * 4**level
        mesh = (
            f", degree = {4 + level}, elements = {[12 + 3 * level, 6 + 2 * level]}, grading = [{pad / width / ratio}, "
        )
        return config(f"{mesh}{{ ends = {ratio} }}]", f"{mesh}{ratio}]")

    return modal_job(config("", ""), 2, 1, reference)

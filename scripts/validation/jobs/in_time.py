"""Shocks, pulses and moving sources in a slab, whose temperature is a series in the slab's own modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .job import Answer, Array, Depth, Draw, Job, Profile, biot_roots, box, listing, rounded

# The conductivity and the heat capacity per volume of concrete, glass, steel and aluminium.
MATERIALS = [(1.6, 2.3e6), (1.0, 2.1e6), (45, 3.6e6), (200, 2.4e6)]
MODES = 1500
INSULATED = "{ where = true, neumann = 0 }"


@dataclass(frozen=True)
class Slab:
    length: float
    conductivity: float
    capacity: float
    initial: float
    end: float
    steps: int
    depth: Depth

    @staticmethod
    def random(draw: Draw, most_fourier: float, least_fourier: float) -> "Slab":
        length, (conductivity, capacity) = draw.size(2e-3, 0.5), draw.choice(MATERIALS)
        end = rounded(draw.difficulty(most_fourier, least_fourier) * length**2 * capacity / conductivity)
        depth = draw.depth(length)
        steps = draw.choice([2, 5, 10, 20, 30] if depth.dimension == 3 else [1, 5, 10, 20, 50, 100, 100, 200])
        return Slab(length, conductivity, capacity, draw.ambient(), end, steps, depth)

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.capacity

    def waves(self) -> Array:
        """The wave numbers of the modes of an insulated slab."""
        return np.pi / self.length * np.arange(MODES, dtype=np.float64)

    def job(self, loads: str, probe: float, waves: Array, amplitudes: Callable[[float], Array]) -> Job:
        """The rise is the sum of the `amplitudes` at a time, each times the cosine of its wave number times x."""
        config = f"problem = {{ diffusion = {self.conductivity}, capacity = {self.capacity} }}\n"
        config += f"time = {{ end = {self.end}, step = {self.end / self.steps}, initial = {self.initial} }}\n"
        config += f'probe = [{{ name = "gauge", at = {self.depth.point(probe, 0)} }}]\n{loads}'

        def at(x: Array, time: float) -> tuple[Array, Array]:
            phases, own = np.outer(x, waves), amplitudes(time)
            return np.cos(phases) @ own, -np.sin(phases) @ (waves * own)

        saves = min(self.steps, 10)
        times = [self.end * (state + 1) / saves for state in range(saves)]
        profile = Profile(self.length, self.diffusivity, times, at)
        answer = Answer(float(at(np.array([probe]), self.end)[0][0]))
        return Job(config, self.depth.dimension, "probes.gauge.u", answer, self.initial, (), profile)

    def patch(self, more: str = "") -> str:
        return listing("patch", box("slab", [0, 0], [self.length, self.length], more + self.depth.extrude))


def quench(draw: Draw) -> Job:
    """Half of a wall that suddenly meets a hot fluid. The gauge lies within the depth that the heat reaches."""
    slab = Slab.random(draw, 2, 1e-4)
    film, rise = rounded(draw.difficulty(0.1, 1000) * slab.conductivity / slab.length), draw.size(5, 800)
    fluid = f'{{ sides = "slab:u1", robin = {{ coefficient = {film}, ambient = {slab.initial + rise} }} }}'
    reach = min(slab.length, math.sqrt(slab.diffusivity * slab.end))
    roots = biot_roots(film * slab.length / slab.conductivity, MODES)

    def amplitudes(time: float) -> Array:
        decays = np.exp(-slab.diffusivity * time * (roots / slab.length) ** 2)
        shares: Array = np.concatenate([[1.0], -4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * decays])
        return rise * shares

    loads, probe = (
        slab.patch() + listing("boundary", INSULATED, fluid),
        slab.length - rounded(draw.random() * 0.99 * reach),
    )
    return slab.job(loads, probe, np.concatenate([[0.0], roots / slab.length]), amplitudes)


def flash(draw: Draw) -> Job:
    """A rectangular or Gaussian pulse of heat on one face, which may be far shorter than a step."""
    slab = Slab.random(draw, 1, 3e-4)
    is_smooth, centre = draw.random() < 0.5, rounded(slab.end * draw.uniform(0.3, 0.6))
    half = rounded(slab.end * draw.size(1e-5, 0.07 if is_smooth else 0.25))
    flux = rounded(draw.size(1, 50) * math.sqrt(slab.conductivity * slab.capacity * slab.end) / half)
    shape = f"exp(-((t - {centre}) / {half})^2)" if is_smooth else f"if(abs(t - {centre}) < {half}, 1, 0)"
    # A Gaussian is taken as many short rectangles.
    edges = np.linspace(-4, 4, 401) if is_smooth else np.array([-1.0, 1.0])
    heights = np.exp(-(((edges[1:] + edges[:-1]) / 2) ** 2)) if is_smooth else np.ones(1)
    waves = slab.waves()

    def amplitudes(time: float) -> Array:
        ages, rates = np.maximum(time - centre - half * edges, 0), slab.diffusivity * waves[1:] ** 2
        fading = np.diff(np.exp(-np.outer(rates, ages))) @ heights / rates
        amounts: Array = np.concatenate([[-np.diff(ages) @ heights], 2 * fading])
        return flux / (slab.capacity * slab.length) * amounts

    pulse = f'{{ sides = "slab:u0", neumann = "{flux} * {shape}" }}'
    return slab.job(slab.patch() + listing("boundary", INSULATED, pulse), 0, waves, amplitudes)


def weld(draw: Draw) -> Job:
    """A band of heat that travels along a plate. The gauge lies in its track."""
    slab = Slab.random(draw, 2, 1e-3)
    start, half = rounded(0.15 * slab.length), rounded(slab.length * draw.difficulty(0.14, 0.005))
    speed = rounded(draw.uniform(0.1, 0.65) * slab.length / slab.end)
    power = rounded(draw.size(20, 500) * slab.capacity * speed / half)
    waves = slab.waves()

    def amplitudes(time: float) -> Array:
        moving, rates = waves[1:], slab.diffusivity * waves[1:] ** 2
        passed = np.exp(1j * moving * (start + speed * time)) - np.exp(1j * moving * start - rates * time)
        fading = 2 * np.sin(moving * half) / moving * (passed / (rates + 1j * moving * speed)).real
        amounts: Array = np.concatenate([[half * time], fading])
        return 2 * power / (slab.capacity * slab.length) * amounts

    loads = slab.patch(f', source = "if(abs(x - {start} - {speed} * t) < {half}, {power}, 0)"')
    probe = rounded(start + draw.uniform(0.2, 1) * speed * slab.end)
    return slab.job(f"{loads}boundary = [{INSULATED}]\n", probe, waves, amplitudes)

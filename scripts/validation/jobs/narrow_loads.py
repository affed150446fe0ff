"""Strips, squares and Gaussians on a layer. A cosine series gives the answer of the layer's surface."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .job import Answer, Array, Depth, Draw, Job, box, listing, rounded


@dataclass(frozen=True)
class Footprint:
    """A load of height 1 along one direction of a layer."""

    axis: str
    length: float
    centre: float
    half: float
    is_smooth: bool

    def formula(self) -> str:
        if self.is_smooth:
            return f"exp(-(({self.axis} - {self.centre}) / {self.half})^2)"
        return f"if(abs({self.axis} - {self.centre}) < {self.half}, 1, 0)"

    def series(self) -> tuple[Array, Array, Array]:
        """The wave numbers, the load's coefficients, and the integrals of the squares of the cosines."""
        count = math.ceil(40 * self.length / self.half)
        waves = np.pi / self.length * np.arange(count, dtype=np.float64)
        if self.is_smooth:
            # The trapezoidal rule for all cosines at once, since the layer's ends may cut the Gaussian off.
            values = np.exp(-(((np.linspace(0, self.length, 8 * count + 1) - self.centre) / self.half) ** 2))
            moments = np.fft.rfft(np.concatenate([values, values[-2:0:-1]])).real[:count] * self.length / (16 * count)
        else:
            moments = 2 * self.half * np.sinc(waves * self.half / np.pi) * np.cos(waves * self.centre)
        squares = np.where(waves == 0, self.length, self.length / 2)
        return waves, moments / squares, squares


@dataclass(frozen=True)
class Layer:
    """It lies between y = 0 and its thickness, and is loaded on top."""

    thickness: float
    depth: Depth
    footprints: list[Footprint]

    @staticmethod
    def random(draw: Draw, length: float) -> "Layer":
        depth, is_smooth = draw.depth(length), draw.random() < 0.6
        half = rounded(length * draw.difficulty(0.4 if is_smooth else 0.25, 0.002 if depth.dimension == 2 else 0.02))
        axes = "xz"[: depth.dimension - 1]
        prints = [Footprint(axis, length, rounded(length * draw.uniform(0.3, 0.7)), half, is_smooth) for axis in axes]
        return Layer(rounded(length * draw.size(0.02, 0.5)), depth, prints)

    def shape(self) -> str:
        return " * ".join(footprint.formula() for footprint in self.footprints)

    def config(self, work: str) -> str:
        """The patch, a probe under the middle of the load, and the integral of `work` times the load's shape."""
        first, last = self.footprints[0], self.footprints[-1]
        middle = [first.centre, self.thickness, last.centre][: self.depth.dimension]
        return (
            listing("patch", box("layer", [0, 0], [first.length, self.thickness], self.depth.extrude))
            + f'probe = [{{ name = "middle", at = {middle} }}]\n'
            + f'integral = [{{ name = "work", of = "{work} * {self.shape()}", sides = "layer:v1" }}]\n'
        )

    def answer(self, response: Callable[[Array], Array], uniform: float) -> Answer:
        """`response` is the surface's answer to the cosine of a wave number, and `uniform` that to a constant."""
        squared_waves, values, works = np.zeros(1), np.ones(1), np.ones(1)
        for footprint in self.footprints:
            waves, coefficients, squares = footprint.series()
            squared_waves = np.add.outer(squared_waves, waves**2).ravel()
            values = np.outer(values, coefficients * np.cos(waves * footprint.centre)).ravel()
            works = np.outer(works, coefficients**2 * squares).ravel()
        responses = np.concatenate([[uniform], response(np.sqrt(squared_waves[1:]))])
        return Answer(float(values @ responses), [float(works @ responses)])


def hot_spot(draw: Draw) -> Job:
    """A heater or a beam on a plate that lies on a cold block."""
    layer = Layer.random(draw, draw.size(0.01, 0.5))
    conductivity, flux, cold = draw.size(1, 400), draw.size(1e4, 1e6), draw.ambient()
    config = f"problem.diffusion = {conductivity}\n" + layer.config(f"(u - {cold})")
    config += listing(
        "boundary",
        "{ where = true, neumann = 0 }",
        f'{{ sides = "layer:v0", dirichlet = {cold} }}',
        f'{{ sides = "layer:v1", neumann = "{flux} * {layer.shape()}" }}',
    )
    slope = flux / conductivity
    answer = layer.answer(lambda waves: slope * np.tanh(waves * layer.thickness) / waves, slope * layer.thickness)
    return Job(config, layer.depth.dimension, "probes.middle.u", answer, cold)


def wheel(draw: Draw) -> Job:
    """A wheel on an elastic layer, which slides freely on its base and between its walls."""
    layer = Layer.random(draw, draw.size(2, 30))
    young, poisson, pressure = draw.size(5e7, 3e10), draw.choice([0.2, 0.3, 0.35, 0.45]), draw.size(1e5, 1e6)
    config = f'problem = {{ equation = "elasticity", young = {young}, poisson = {poisson} }}\n' + layer.config("uy")
    config += listing(
        "boundary",
        "{ where = true, slip = true }",
        f'{{ sides = "layer:v1", pressure = "{pressure} * {layer.shape()}" }}',
    )

    def response(waves: Array) -> Array:
        # This is (cosh s − 1) / (sinh s + s) in a form that does not overflow.
        s = 2 * waves * layer.thickness
        share: Array = np.expm1(-s) ** 2 / (2 * s * np.exp(-s) - np.expm1(-2 * s))
        return -2 * (1 - poisson**2) * pressure / young * share / waves

    confined_modulus = young * (1 - poisson) / ((1 + poisson) * (1 - 2 * poisson))
    answer = layer.answer(response, -pressure * layer.thickness / confined_modulus)
    return Job(config, layer.depth.dimension, "probes.middle.uy", answer)

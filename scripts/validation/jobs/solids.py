"""Elastic parts that are thin, nearly incompressible or notched."""

import math
from dataclasses import dataclass

import numpy as np

from .job import Answer, Array, Depth, Draw, Job, box, listing, rounded

YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850
# From this length over thickness on, beam theory gives the energy of a strip within 2e-4.
SLENDER = 300


def steel(more: str = "") -> str:
    return f'problem = {{ equation = "elasticity", young = 210e9, poisson = {POISSON}, density = {DENSITY}{more} }}\n'


PLANE_STRESS = ', plane = "stress"'


@dataclass(frozen=True)
class Strip:
    """A steel strip of two patches, which is clamped at x = 0."""

    length: float
    thickness: float
    joint: float
    depth: Depth

    @staticmethod
    def random(draw: Draw) -> "Strip":
        length, is_solid = draw.size(0.05, 5), draw.depth(1).dimension == 3
        thickness = rounded(length / draw.size(2 * SLENDER if is_solid else 5, 1e4))
        depth = Depth(3, 2 * thickness) if is_solid else Depth(2)
        return Strip(length, thickness, rounded(length * draw.size(0.01, 0.6)), depth)

    @property
    def is_slender(self) -> bool:
        return self.length >= SLENDER * self.thickness

    def config(self, level: int | None = None) -> str:
        """With a level, its mesh is graded towards the corners of the clamp."""
        root = tip = self.depth.extrude
        if level is not None:
            across = f"{{ ends = {3 * 2**level} }}"
            root = tip = f", degree = {3 + level}, elements = [{10 + 4 * level}, {4 + 2 * level}]"
            root += f", grading = [{max(1, self.joint / self.thickness) * 3 ** (level + 1)}, {across}]"
            tip += f", grading = [1, {across}]"
        return steel(PLANE_STRESS if self.depth.dimension == 2 else "") + listing(
            "patch",
            box("root", [0, 0], [self.joint, self.thickness], root),
            box("tip", [self.joint, 0], [self.length, self.thickness], tip),
        )


CLAMP = '{ sides = "root:u0", dirichlet = 0 }'


def cantilever(draw: Draw) -> Job:
    """A strip whose tip is pushed sideways by a thousandth of its length."""
    strip = Strip.random(draw)
    length, thickness, depth = strip.length, strip.thickness, strip.depth
    flexibility = 4 * length**3 / (YOUNG * thickness**2)
    traction = rounded(1e-3 * length / flexibility)
    rest = listing("boundary", CLAMP, f'{{ sides = "tip:u1", neumann = {[0, traction, 0][: depth.dimension]} }}')
    rest += f'probe = [{{ name = "tip", at = {depth.point(length, thickness / 2)} }}]\n'
    rest += 'integral = [{ name = "work", of = "uy", sides = "tip:u1" }]\n'
    beam = Answer(traction * flexibility, [traction * flexibility * thickness * depth.length])
    answer = beam if strip.is_slender else lambda level: strip.config(level) + rest
    return Job(strip.config() + rest, depth.dimension, "probes.tip.uy", answer)


def thick_tube(draw: Draw) -> Job:
    """A quarter of a tube of steel or rubber under pressure, with Lamé's hoop stress at its bore."""
    bore, poisson = draw.size(2e-3, 0.5), draw.choice([0.3, 0.3, 0.3, 0.45, 0.49, 0.499, 0.4999])
    outer, young = bore + rounded(bore * draw.difficulty(0.05, 50)), YOUNG if poisson == 0.3 else 5e6
    pressure, depth = rounded(1e-4 * young), draw.depth(outer)
    config = f'problem = {{ equation = "elasticity", young = {young}, poisson = {poisson} }}\n'
    config += (
        f'patch = [{{ name = "tube", sector = {{ radii = {[bore, outer]}, angles = [0, 90] }}{depth.extrude} }}]\n'
    )
    config += listing(
        "boundary",
        "{ where = true, slip = true }",
        f'{{ sides = "tube:u0", pressure = {pressure} }}',
        '{ sides = "tube:u1", neumann = 0 }',
    )
    config += f'probe = [{{ name = "bore", at = {depth.point(bore, 0)} }}]\n'
    config += 'integral = [{ name = "work", of = "x * ux + y * uy", sides = "tube:u0" }]\n'
    stress = pressure / (outer**2 - bore**2)
    widening = (1 + poisson) / young * stress * bore * ((1 - 2 * poisson) * bore**2 + outer**2)
    work = widening * bore**2 * math.pi / 2 * depth.length
    return Job(config, depth.dimension, "probes.bore.syy", Answer(stress * (outer**2 + bore**2), [work]))


def clamped_pipe(draw: Draw) -> Job:
    """A thin pipe under pressure, which bends in a short zone beside its clamped end."""
    radius = draw.size(0.05, 2)
    wall = rounded(radius / draw.size(10, 500))
    zone = math.sqrt(radius * wall)
    length = rounded(zone * draw.difficulty(1, 1000))
    rest = steel(", axisymmetric = true") + listing(
        "boundary",
        '{ sides = "pipe:v0", dirichlet = 0 }',
        f'{{ sides = "pipe:u0", pressure = {rounded(1e8 * wall / radius)} }}',
    )
    rest += f'probe = [{{ name = "gauge", at = {[radius, min(length, rounded(zone * draw.size(1, 20)))]} }}]\n'
    rest += 'integral = [{ name = "work", of = "ux", sides = "pipe:u0" }]\n'

    def config(mesh: str) -> str:
        return listing("patch", box("pipe", [radius, 0], [radius + wall, length], mesh)) + rest

    def reference(level: int) -> str:
        grading = f"[{{ ends = {3 * 2**level} }}, {length / wall * 3**level}]"
        return config(f", degree = {3 + level}, elements = {[4 + 2 * level, 20 + 8 * level]}, grading = {grading}")

    return Job(config(""), 2, "probes.gauge.szz", reference)


def michell_terms(radii: Array) -> Array:
    """The radial, hoop and shear stress of the stress functions r², r⁴, 1/r² and 1, each times cos 2θ."""
    one, zero = np.ones_like(radii), np.zeros_like(radii)
    radial = [-2 * one, zero, -6 / radii**4, -4 / radii**2]
    hoop = [2 * one, 12 * radii**2, 6 / radii**4, zero]
    shear = [2 * one, 6 * radii**2, -6 / radii**4, -2 / radii**2]
    return np.array([radial, hoop, shear])


def hole(draw: Draw) -> Job:
    """A quarter of a round plate in tension along x. Its hole holds little of the energy, but the peak stress."""
    radius, tension = draw.size(1e-3, 0.05), draw.size(1e6, 1e8)
    outer = rounded(radius * draw.difficulty(2, 300))
    config = steel(PLANE_STRESS)
    config += f'patch = [{{ name = "plate", sector = {{ radii = {[radius, outer]}, angles = [0, 90] }} }}]\n'
    config += listing(
        "boundary",
        '{ sides = ["plate:v0", "plate:v1"], slip = true }',
        f'{{ sides = "plate:u1", neumann = ["{tension} * x / {outer}", 0] }}',
    )
    config += f'probe = [{{ name = "rim", at = [0, {radius}] }}]\n'
    config += f'integral = [{{ name = "work", of = "{tension} * x / {outer} * ux", sides = "plate:u1" }}]\n'
    # Radii are in units of the hole's, and stresses in those of the tension.
    ratio = outer / radius
    on_rims = michell_terms(np.array([1, ratio]))
    conditions = [on_rims[stress, :, rim] for rim in (0, 1) for stress in (0, 2)]
    factors = np.linalg.solve(np.array(conditions), np.array([0, 0, 0.5, -0.5]))
    nodes, weights = np.polynomial.legendre.leggauss(80)
    radii = ratio ** ((nodes + 1) / 2)
    radial, hoop, shear = np.einsum("sfr,f->sr", michell_terms(radii), factors)
    lame = 0.5 / (1 - ratio**-2)
    even = 2 * lame**2 * ((1 - POISSON) + (1 + POISSON) / radii**4)
    wavy = (radial**2 + hoop**2 - 2 * POISSON * radial * hoop + 2 * (1 + POISSON) * shear**2) / 2
    work = math.pi / 4 * math.log(ratio) * float(weights @ ((even + wavy) * radii**2)) * (tension * radius) ** 2 / YOUNG
    peak = tension * (2 * lame - float(on_rims[1, :, 0] @ factors))
    return Job(config, 2, "probes.rim.sxx", Answer(peak, [work]))

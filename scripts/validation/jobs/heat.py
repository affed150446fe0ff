"""Stationary heat conduction with layers, contrasts and offsets."""

import math

import numpy as np

from .job import Answer, Draw, Job, biot_roots, box, listing, rounded

INSULATED = "{ where = true, neumann = 0 }"
HEAT_FLOW = "boundaries.1.flux"


def fin(draw: Draw) -> Job:
    """Half of a fin or a long sheet, whose root is hot. Separation of variables gives its heat flow."""
    half, conductivity, film = draw.size(1e-4, 5e-3), draw.size(0.2, 400), draw.size(5, 5000)
    length, air, rise = draw.difficulty(0.01, 3), draw.ambient(), draw.size(2, 200)
    depth = draw.depth(length / 2)
    config = f"problem.diffusion = {conductivity}\n"
    config += listing("patch", box("fin", [0, 0], [length, half], depth.extrude))
    config += listing(
        "boundary",
        INSULATED,
        f'{{ sides = "fin:u0", dirichlet = {air + rise} }}',
        f'{{ sides = "fin:v1", robin = {{ coefficient = {film}, ambient = {air} }} }}',
    )
    roots = biot_roots(film * half / conductivity, 20_000)
    terms = 4 * np.sin(roots) ** 2 / (2 * roots + np.sin(2 * roots)) * np.tanh(roots * length / half)
    flow = conductivity * rise * depth.length * float(terms.sum())
    return Job(config, depth.dimension, HEAT_FLOW, Answer(flow, [flow]), energies=[HEAT_FLOW])


def tissue(draw: Draw) -> Job:
    """A warm pad on skin, over tissue that the blood holds at its own temperature (Pennes' equation)."""
    skin, length, perfusion = draw.size(2e-5, 2e-3), draw.difficulty(0.01, 0.5), draw.size(500, 1e6)
    body, rise, depth = draw.choice([37, 310.15]), draw.size(1, 8), draw.depth(0.05)
    blood = f', diffusion = 0.5, reaction = {perfusion}, source = "{perfusion} * {body}"'
    config = listing(
        "patch",
        box("skin", [-skin, 0], [0, 0.05], f", diffusion = 0.3{depth.extrude}"),
        box("tissue", [0, 0], [length, 0.05], blood + depth.extrude),
    )
    config += listing("boundary", INSULATED, f'{{ sides = "skin:u0", dirichlet = {body + rise} }}')
    decay = math.sqrt(perfusion / 0.5)
    flow = 0.05 * depth.length * rise / (skin / 0.3 + 1 / (0.5 * decay * math.tanh(decay * length)))
    return Job(config, depth.dimension, HEAT_FLOW, Answer(flow, [flow]), energies=[HEAT_FLOW])


def cable(draw: Draw) -> Job:
    """A quarter of an insulated cable in a cylinder of soil, whose resistances add up."""
    core, flux, ground = draw.size(2e-3, 0.03), draw.size(50, 2000), draw.ambient()
    sheath = rounded(core * draw.size(1.05, 3))
    outer, plastic, soil = rounded(sheath * draw.difficulty(3, 1e4)), draw.size(0.15, 0.5), draw.size(0.3, 3)
    depth = draw.depth(outer)

    def layer(name: str, radii: list[float], conductivity: float) -> str:
        sector = f"sector = {{ radii = {radii}, angles = [0, 90] }}"
        return f'{{ name = "{name}", {sector}, diffusion = {conductivity}{depth.extrude} }}'

    config = listing("patch", layer("sheath", [core, sheath], plastic), layer("soil", [sheath, outer], soil))
    config += listing(
        "boundary",
        INSULATED,
        f'{{ sides = "sheath:u0", neumann = {flux} }}',
        f'{{ sides = "soil:u1", dirichlet = {ground} }}',
    )
    config += f'probe = [{{ name = "core", at = {depth.point(core, 0)} }}]\n'
    config += f'integral = [{{ name = "work", of = "u - {ground}", sides = "sheath:u0" }}]\n'
    rise = flux * core * (math.log(sheath / core) / plastic + math.log(outer / sheath) / soil)
    work = rise * math.pi / 2 * core * depth.length
    return Job(config, depth.dimension, "probes.core.u", Answer(rise, [work]), ground)


def chequered_wall(draw: Draw) -> Job:
    """Four squares of two materials. By Keller's duality they conduct as the geometric mean of the two does."""
    side, poor, cold, rise = draw.size(0.01, 0.5), draw.size(0.03, 2), draw.ambient(), draw.size(5, 50)
    good, depth = rounded(poor * (1 + draw.difficulty(0.05, 1000))), draw.depth(side)
    squares = [
        box(
            f"square{i}{j}",
            [i * side, j * side],
            [(i + 1) * side, (j + 1) * side],
            f", diffusion = {good if i == j else poor}{depth.extrude}",
        )
        for i in (0, 1)
        for j in (0, 1)
    ]
    config = listing("patch", *squares) + listing(
        "boundary",
        INSULATED,
        f'{{ where = "x < 1e-9", dirichlet = {cold + rise} }}',
        f'{{ where = "x > {2 * side} - 1e-9", dirichlet = {cold} }}',
    )
    flow = math.sqrt(poor * good) * rise * depth.length
    return Job(config, depth.dimension, HEAT_FLOW, Answer(flow, [flow]), energies=[HEAT_FLOW])


def chip(draw: Draw) -> Job:
    """A round chip that heats a board, which is cooled from below. The reference is graded towards the chip's rim."""
    radius, height, board = draw.size(1e-3, 0.02), draw.size(3e-4, 3e-3), draw.size(5e-4, 0.01)
    outer, air, film = rounded(radius * draw.difficulty(1.2, 300)), draw.ambient(), draw.size(10, 1e4)
    silicon, base = f", diffusion = 150, source = {draw.size(1e6, 1e8)}", f", diffusion = {draw.difficulty(400, 0.3)}"
    rest = "problem.axisymmetric = true\n" + listing(
        "boundary",
        INSULATED,
        f'{{ where = "y < -{board} + 1e-9", robin = {{ coefficient = {film}, ambient = {air} }} }}',
    )
    rest += f'probe = [{{ name = "top", at = [0, {height}] }}]\n'
    rest += f'integral = [{{ name = "work", of = "u - {air}", patches = "chip" }}]\n'

    def reference(level: int) -> str:
        ratio = 10 ** (2 + level)
        return f"mesh = {{ degree = {3 + level}, elements = {10 + 4 * level} }}\n{rest}" + listing(
            "patch",
            box("chip", [0, 0], [radius, height], f"{silicon}, grading = [{1 / ratio}, {ratio}]"),
            box("under", [0, -board], [radius, 0], f"{base}, grading = [{1 / ratio}, {1 / ratio}]"),
            box("beside", [radius, -board], [outer, 0], f"{base}, grading = [{10 * ratio}, {1 / ratio}]"),
        )

    patches = box("chip", [0, 0], [radius, height], silicon), box("board", [0, -board], [outer, 0], base)
    return Job(listing("patch", *patches) + rest, 2, "probes.top.u", reference, air)

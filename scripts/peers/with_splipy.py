"""GoTools files as Splipy writes them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import splipy
from models import GRIDS, Array, Patch, Written, measure_by, random_model
from splipy.io import G2


def spline_of(patch: Patch, rational: bool, random: np.random.Generator) -> Any:
    rows = patch.rows().copy()
    rows[:, :-1] *= rows[:, -1:]
    bases = [
        splipy.BSplineBasis(degree + 1, random.uniform(-2, 2) + random.uniform(0.5, 7) * knots)
        for degree, knots in zip(patch.degrees, patch.knots, strict=True)
    ]
    kind = splipy.Surface if len(bases) == 2 else splipy.Volume
    return kind(*bases, rows if rational else rows[:, :-1], rational)


def measure_of(spline: Any) -> float:
    def jacobians(points: Array) -> Array:
        slopes = [spline.derivative(*points, d=order, tensor=False) for order in np.eye(len(points), dtype=int)]
        return np.stack(slopes, axis=-1)

    return measure_by(jacobians, list(spline.knots()))


def write(folder: Path, seed: int) -> Iterator[Written]:
    for form, dimension, coordinates in [("flat", 2, 2), ("surface", 2, 3), ("solid", 3, 3)]:
        rational, name = (seed + coordinates + dimension) % 3 != 0, f"splipy-{form}-{seed}.g2"
        model, random = random_model(seed, GRIDS[dimension], coordinates, rational), np.random.default_rng(seed)
        splines = [spline_of(patch, rational, random) for patch in model.patches]
        with G2(str(folder / name)) as file:
            file.write(splines)
        yield Written(name, len(splines), model.interfaces, sum(map(measure_of, splines)))

"""NURBS meshes as MFEM saves them. It reads each from a draft in the `patches` form."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mfem.ser as mfem
import numpy as np
from models import GRIDS, Model, Written, random_model, words

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
FORMS = ["saved", "refined", "elevated", "edges", "descending", "many"]


def edges(model: Model, random: np.random.Generator, is_descending: bool) -> list[str]:
    """Those that share a knot vector are written one way at random, or each from its higher vertex."""
    families: list[set[frozenset[int]]] = []
    for patch in model.patches:
        for axis in range(model.dimension):
            own = set(map(frozenset, np.moveaxis(patch.vertices, axis, -1).reshape(-1, 2).tolist()))
            families = [other for other in families if not other & own] + [
                own.union(*(other for other in families if other & own))
            ]
    records = [
        f"{index} {words(edge[::-1] if is_descending or random.random() < 0.5 else edge)}"
        for index, family in enumerate(families)
        for edge in sorted(map(sorted, family))
    ]
    return [f"edges {len(records)}", *random.permutation(records)]


def draft(model: Model, edge_lines: list[str]) -> str:
    dimension = model.dimension
    lines = ["MFEM NURBS mesh v1.0", f"dimension {dimension}", f"elements {len(model.patches)}"]
    for patch in model.patches:
        corners = [patch.vertices[corner[:dimension]] for corner in CORNERS[: 2**dimension]]
        lines.append(f"1 {2 * dimension - 1} {words(corners)}")
    vertices = 1 + max(patch.vertices.max() for patch in model.patches)
    lines += ["boundary 0", *edge_lines, f"vertices {vertices}", "patches"]
    for patch in model.patches:
        lines.append(f"knotvectors {dimension}")
        for degree, knots in zip(patch.degrees, patch.knots, strict=True):
            lines.append(f"{degree} {len(knots) - degree - 1} {words(knots)}")
        lines += [f"dimension {patch.net.shape[-1] - 1}", "controlpoints_cartesian", words(patch.rows())]
    return "\n".join(lines) + "\n"


def measure_of(mesh: Any) -> float:
    total = 0.0
    for element in range(mesh.GetNE()):
        mapping, rule = mesh.GetElementTransformation(element), mfem.IntRules.Get(mesh.GetElementBaseGeometry(0), 13)
        for point in map(rule.IntPoint, range(rule.GetNPoints())):
            mapping.SetIntPoint(point)
            total += point.weight * mapping.Weight()
    return total


def write(folder: Path, seed: int) -> Iterator[Written]:
    for index, form in enumerate(FORMS):
        dimension = 3 if (seed + index) % 3 == 0 and form != "refined" else 2
        # Which patch decides on the direction of shared knots depends on how many there are.
        grid = [3 + seed % 5, 5, 1][:dimension] if form == "many" else GRIDS[dimension]
        model = random_model(10 * seed + index, grid, dimension, right_handed=True)
        edge_lines = ["edges 0"]
        if form in ("edges", "descending"):
            # With listed edges, MFEM 4.10 may reverse the knots of one patch and not those of its neighbour.
            model = Model(dimension, model.patches[:1], 0)
            patch = model.patches[0]
            patch.vertices = patch.vertices.ravel().argsort().argsort().reshape(patch.vertices.shape)
            edge_lines = edges(model, np.random.default_rng(seed), form == "descending")
        path = folder / f"mfem-{form}-{seed}.mesh"
        path.write_text(draft(model, edge_lines))
        mesh = mfem.Mesh(str(path), 1, 1)
        if form == "refined":
            mesh.UniformRefinement()
        if form == "elevated":
            mesh.DegreeElevate(2, 3)
        mesh.Print(str(path), 16)
        yield Written(path.name, len(model.patches), model.interfaces, measure_of(mfem.Mesh(str(path), 1, 1)))

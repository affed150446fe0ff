"""XML files as G+Smo writes them. Its Python module cannot build NURBS, so it reads them from a draft."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pygismo
from models import GRIDS, Array, Model, Written, measure_by, random_model, words

FORMS = ["alone", "commented", "second", "labelled", "gzipped"]


def draft(model: Model, rational: bool) -> str:
    dimension, parts = model.dimension, []
    for index, patch in enumerate(model.patches):
        basis = "".join(
            f'<Basis type="BSplineBasis" index="{axis}">'
            f'<KnotVector degree="{degree}">{words(knots)}</KnotVector></Basis>'
            for axis, (degree, knots) in enumerate(zip(patch.degrees, patch.knots, strict=True))
        )
        basis, rows = f'<Basis type="TensorBSplineBasis{dimension}">{basis}</Basis>', patch.rows()
        if rational:
            basis = f'<Basis type="TensorNurbsBasis{dimension}">{basis}<weights>{words(rows[:, -1])}</weights></Basis>'
        points = f'<coefs geoDim="{rows.shape[1] - 1}">{words(rows[:, :-1])}</coefs>'
        kind = f"Tensor{'Nurbs' if rational else 'BSpline'}{dimension}"
        parts.append(f'<Geometry type="{kind}" id="{index}">{basis}{points}</Geometry>')
    patches = f'<patches type="id_range">0 {len(parts) - 1}</patches>'
    return f'<xml>{"".join(parts)}<MultiPatch parDim="{dimension}" id="99">{patches}</MultiPatch></xml>'


def measure_of(geometry: Any, knots: list[Array]) -> float:
    return measure_by(lambda points: np.array(geometry.deriv(points)).T.reshape(points.shape[1], -1, len(knots)), knots)


def write(folder: Path, seed: int) -> Iterator[Written]:
    for index, form in enumerate(FORMS):
        dimension, coordinates = [(2, 2), (2, 3), (3, 3)][(seed + index) % 3]
        rational, path = (seed + index) % 4 != 0, folder / f"pygismo-{form}-{seed}.xml"
        model, patches = (
            random_model(10 * seed + index, GRIDS[dimension], coordinates, rational),
            pygismo.core.gsMultiPatch(),
        )
        path.write_text(draft(model, rational))
        pygismo.io.gsFileData(str(path)).getAnyFirst(patches)
        path.unlink()
        patches.computeTopology(1e-4, False, False)
        file = pygismo.io.gsFileData()
        if form == "commented":
            file.addComment("made -- from a seed")
        if form == "second":
            file.addWithLabel(np.eye(2), "conductivity")
        if form == "labelled":
            file.addWithLabel(patches, "body")
        else:
            file.add(patches)
        file.save(str(path), form == "gzipped")
        measure = sum(measure_of(patches.patch(k), patch.knots) for k, patch in enumerate(model.patches))
        yield Written(path.name + ".gz" * (form == "gzipped"), len(model.patches), model.interfaces, measure)

"""Seeded random multipatch models: a warped grid whose patches and vertices come in any order and orientation."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The usual grid in each dimension.
GRIDS = {2: [2, 2], 3: [1, 2, 1]}


@dataclass
class Patch:
    degrees: list[int]
    knots: list[Array]
    # Indexed by direction; the last index holds the plain coordinates and then the weight.
    net: Array
    # The vertex at each corner, indexed by direction.
    vertices: NDArray[np.int64]

    def rows(self) -> Array:
        """The net with its first direction fastest."""
        return self.net.reshape(-1, self.net.shape[-1], order="F")


@dataclass
class Model:
    dimension: int
    patches: list[Patch]
    interfaces: int


@dataclass
class Written:
    """A file, and what the peer that wrote it finds in it."""

    name: str
    patches: int
    interfaces: int
    measure: float


def random_knots(random: np.random.Generator, degree: int, most: int) -> Array:
    inner = random.choice(np.arange(2, 19), random.integers(1, most + 1), replace=False) / 20
    return np.concatenate([np.zeros(degree + 1), np.sort(inner), np.ones(degree + 1)])


def greville(knots: Array, degree: int) -> Array:
    return np.array([knots[i + 1 : i + 1 + degree].mean() for i in range(len(knots) - degree - 1)])


def reoriented(patch: Patch, random: np.random.Generator, keep_handedness: bool) -> Patch:
    dimension = len(patch.degrees)
    order, flips = random.permutation(dimension), random.random(dimension) < 0.5
    if keep_handedness and np.linalg.det(np.eye(dimension)[order]) * (-1) ** flips.sum() < 0:
        flips[0] = not flips[0]
    flipped = tuple(np.flatnonzero(flips).tolist())
    return Patch(
        [patch.degrees[axis] for axis in order],
        [1 - patch.knots[axis][::-1] if flip else patch.knots[axis] for axis, flip in zip(order, flips, strict=True)],
        np.flip(patch.net.transpose([*order, dimension]), flipped),
        np.flip(patch.vertices.transpose(order), flipped),
    )


def random_model(
    seed: int, counts: list[int], coordinates: int, rational: bool = True, right_handed: bool = False
) -> Model:
    """`counts` are the patches along each direction of the grid."""
    random, dimension = np.random.default_rng(seed), len(counts)
    degrees = [random.integers(1, 6 - dimension, count) for count in counts]
    knots = [[random_knots(random, degree, 4 - dimension) for degree in row] for row in degrees]
    # Neighbours share one row of the whole net, which starts for each patch at `starts`.
    nodes = [[i + greville(knots[axis][i], degrees[axis][i]) for i in range(counts[axis])] for axis in range(dimension)]
    starts = [np.cumsum([0, *(len(own) - 1 for own in row)]) for row in nodes]
    grid = np.stack(np.meshgrid(*(np.unique(np.concatenate(row)) for row in nodes), indexing="ij"), axis=-1)
    net = np.ones((*grid.shape[:-1], coordinates + 1))
    net[..., :coordinates] = 0.12 * np.sin(grid @ random.uniform(-1.5, 1.5, (dimension, coordinates)) + 1)
    net[..., :dimension] += grid
    if rational:
        net[..., -1] = random.uniform(0.9, 1.1, grid.shape[:-1])
    vertices = random.permutation(int(np.prod(np.add(counts, 1)))).reshape(np.add(counts, 1))
    patches = []
    for cell in itertools.product(*map(range, counts)):
        patch = Patch(
            [int(degrees[axis][i]) for axis, i in enumerate(cell)],
            [knots[axis][i] for axis, i in enumerate(cell)],
            net[tuple(slice(starts[axis][i], starts[axis][i + 1] + 1) for axis, i in enumerate(cell))].round(6),
            vertices[tuple(slice(i, i + 2) for i in cell)],
        )
        patches.append(reoriented(patch, random, right_handed))
    interfaces = sum(len(patches) // count * (count - 1) for count in counts)
    return Model(dimension, [patches[index] for index in random.permutation(len(patches))], interfaces)


def measure_by(jacobians: Callable[[Array], Array], knots: list[Array]) -> float:
    """Integrates a peer's own Jacobians. It takes one column per point, and gives [point, coordinate, direction]."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    axes, shares = [], []
    for breaks in map(np.unique, knots):
        half = np.diff(breaks)[:, None] / 2
        axes.append((breaks[:-1, None] + half * (1 + nodes)).ravel())
        shares.append((half * weights).ravel())
    jacobian = jacobians(np.array([axis.ravel() for axis in np.meshgrid(*axes)]))
    density = np.sqrt(np.linalg.det(jacobian.transpose(0, 2, 1) @ jacobian))
    return float(density @ np.prod(np.meshgrid(*shares), axis=0).ravel())


def words(values: object) -> str:
    return " ".join(str(value) for value in np.ravel(np.asarray(values)).tolist())

"""The semidefinite relaxation of W = v v*, on the cliques of a chordal graph (Fukuda et al. 2001).

A partial matrix on a chordal graph has a semidefinite completion if its block on each clique is
semidefinite. The pairs that are joined only to make the graph chordal get further variables.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from gridfront._arrays import Floats, Ints
from gridfront.solvers.conic.cones import Cones

_Pair = tuple[int, int]

# On a larger grid, cliques come from the least degree, which is much quicker than the least fill.
_MOST_PAIRS_FOR_LEAST_FILL = 2000


@dataclass(frozen=True, eq=False)
class Products:
    """Columns that stand for |a|², |b|², and the real and the imaginary part of a conj(b), for some pairs."""

    near: Ints
    far: Ints
    real: Ints
    imaginary: Ints

    @property
    def pairs(self) -> list[_Pair]:
        return list(zip(self.near.tolist(), self.far.tolist(), strict=True))


def chordal_cliques(products: Products) -> list[list[int]]:
    """Of the columns of the squares. Alike parts of the graph, such as periods, are worked out once."""
    import networkx  # Slow to import.

    graph, cliques = networkx.Graph(products.pairs), []
    for nodes in map(sorted, networkx.connected_components(graph)):
        place = {node: k for k, node in enumerate(nodes)}
        edges = tuple(sorted((place[a], place[b]) for a, b in graph.edges(nodes)))
        cliques += [[nodes[k] for k in clique] for clique in _maximal_cliques(edges)]
    return cliques


@lru_cache(maxsize=4)
def _maximal_cliques(edges: tuple[_Pair, ...]) -> list[list[int]]:
    import networkx  # Slow to import.
    from networkx.algorithms.approximation import (
        treewidth_min_degree,
        treewidth_min_fill_in,
    )  # Slow to import.

    is_small = len(edges) <= _MOST_PAIRS_FOR_LEAST_FILL
    _, tree = (treewidth_min_fill_in if is_small else treewidth_min_degree)(networkx.Graph(edges))
    return sorted(sorted(bag) for bag in tree if not any(bag < other for other in tree[bag]))


def clique_work(cliques: list[list[int]]) -> float:
    """It grows as the time of a solve does: each clique is a dense block of 2 n² + n rows in a factor."""
    rows = np.array([2 * len(clique) ** 2 + len(clique) for clique in cliques], dtype=float)
    return float(np.sum(rows**2 * (1 + rows / 300)))


class CliqueCones:
    """The further variables follow the first `width`, and lie within ± `reach`."""

    def __init__(self, products: Products, cliques: list[list[int]], upper: Floats, width: int) -> None:
        parts = zip(products.real.tolist(), products.imaginary.tolist(), strict=True)
        self._columns = dict(zip(products.pairs, parts, strict=True))
        self._upper, self._width, self._reach = upper, width, list[float]()
        sizes = sorted({len(clique) for clique in cliques})
        blocks = [np.array([self._block(own) for own in cliques if len(own) == size]) for size in sizes]
        self.reach = np.array(self._reach)
        self.cones = tuple(
            self._of_pairs(own) if own.shape[1] == 2 else self._of_cliques(own) for own in blocks
        )

    def _block(self, clique: list[int]) -> list[list[tuple[int, int, int]]]:
        """For each entry the columns of its two parts, and the sign of the imaginary one."""
        return [[self._entry(a, b) for b in clique] for a in clique]

    def _entry(self, a: int, b: int) -> tuple[int, int, int]:
        if a == b:
            return a, a, 0
        if (b, a) in self._columns:
            return *self._columns[b, a], -1
        if (a, b) not in self._columns:
            first = self._width + len(self._reach)
            self._columns[a, b] = first, first + 1
            self._reach += [math.sqrt(self._upper[a] * self._upper[b])] * 2
        return *self._columns[a, b], 1

    def _of_pairs(self, blocks: Ints) -> Cones:
        """w + w' ≥ |(w - w', 2 Re W, 2 Im W)|."""
        near, far, (real, imaginary, _) = blocks[:, 0, 0, 0], blocks[:, 1, 1, 0], blocks[:, 0, 1].T
        rows = 4 * np.arange(len(blocks)) + np.array([[0], [0], [1], [1], [2], [3]])
        entries = np.repeat([0.5, 0.5, 0.5, -0.5, 1.0, 1.0], len(blocks))
        places = rows.ravel(), np.concatenate([near, far, near, far, real, imaginary])
        return Cones(
            "second-order", 4, self._matrix(entries, places, 4 * len(blocks)), np.zeros(4 * len(blocks))
        )

    def _of_cliques(self, blocks: Ints) -> Cones:
        """A Hermitian R + jI is semidefinite if the real matrix [[R, -I], [I, R]] is."""
        size = blocks.shape[1]
        rows, columns = np.tril_indices(2 * size)
        real, imaginary, signs = blocks[:, rows % size, columns % size].transpose(2, 0, 1)
        is_real = rows // size == columns // size
        entries = (np.where(is_real, 1.0, signs) * np.where(rows == columns, 1.0, math.sqrt(2))).ravel()
        places = np.arange(len(entries)), np.where(is_real, real, imaginary).ravel()
        return Cones("semidefinite", len(rows), self._matrix(entries, places, len(entries)), 0 * entries)

    def _matrix(self, entries: Floats, places: tuple[Ints, Ints], rows: int) -> sparse.csr_array:
        matrix = sparse.csr_array((entries, places), shape=(rows, self._width + len(self.reach)))
        matrix.eliminate_zeros()
        return matrix

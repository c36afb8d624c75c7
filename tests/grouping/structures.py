"""Functions whose groups are known by construction."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reservoir_opt.problem import Problem


def box(size, coordinates=None, **options):
    """One variable a site, from 0 to 100."""
    if coordinates is not None:
        coordinates = np.reshape(coordinates, (size, -1)).astype(float)
    upper = np.full(size, 100.0)
    return Problem(0 * upper, upper, upper / 2, np.arange(size), size, coordinates, **options)


def linked(pairs, size, seed=0):
    """A sum over single variables, and one product for each pair."""
    random = np.random.default_rng(seed)
    a, b = np.reshape(pairs, (-1, 2)).astype(int).T
    weights, shifts = random.uniform(0.5, 2, len(a)), random.uniform(0, 100, size)
    return lambda x: math.fsum([*(x - shifts) ** 2, *(weights * (x[a] + 1) * (x[b] + 1))])


def in_order(groups):
    return tuple(sorted(tuple(sorted(map(int, group))) for group in groups))


@dataclass
class Structure:
    """Groups of random sizes, each a clique, a chain or a tree, on shuffled variables."""

    seed: int

    def __post_init__(self):
        self.random = random = np.random.default_rng(self.seed)
        sizes = random.choice([1, 1, 2, 3, 6, 11], random.integers(2, 8))
        self.size = int(sizes.sum())
        self.groups = np.split(random.permutation(self.size), sizes.cumsum()[:-1])
        pairs = []
        for group in self.groups:
            clique = [(a, b) for k, a in enumerate(group) for b in group[:k]]
            tree = [(a, random.choice(group[:k])) for k, a in enumerate(group) if k]
            pairs += [clique, list(pairwise(group)), tree][random.integers(3)]
        self.function = linked(pairs, self.size, self.seed)

    def coordinates(self, dimensions, helpful, lattice):
        """Helpful ones put each group in a slab of its own. A lattice makes flat hulls."""
        shape = (self.size, dimensions)
        positions = (
            self.random.integers(3, size=shape) / 3 if lattice else self.random.random(shape)
        )
        if helpful:
            for index, group in enumerate(self.groups):
                positions[group, 0] += index
        return positions

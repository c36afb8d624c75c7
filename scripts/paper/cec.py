"""The 20 CEC'2010 and 15 CEC'2013 large-scale functions, with their true groups.

Shifts, permutations, rotations and weights are read from the packages `opfunu` and `cec2013lsgo`.
"""

import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cec_kernel import ACKLEY, ELLIPTIC, RASTRIGIN, ROSENBROCK, SCHWEFEL, SPHERE, Block, BlockSum

from reservoir_opt.problem import Floats, Ints, Problem

NAMES = [f"2010-f{k}" for k in range(1, 21)] + [f"2013-f{k}" for k in range(1, 16)]
SIZE = 1000
BOUNDS = {RASTRIGIN: 5.0, ACKLEY: 32.0}  # 100 for the rest

_FIVE = (ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK)
KINDS_2010 = (*_FIVE[:3], *_FIVE, *_FIVE, *_FIVE, *_FIVE[3:])
KINDS_2013 = (*_FIVE[:3], *_FIVE[:4], *_FIVE[:4], ROSENBROCK, SCHWEFEL, SCHWEFEL, SCHWEFEL)


@dataclass(frozen=True, eq=False)
class Benchmark:
    function: BlockSum
    problem: Problem
    true_groups: list[list[int]]


def load(name: str) -> Benchmark:
    """A function such as `2010-f9`. As in the paper, its hidden order serves as the topology."""
    suite, number = name.split("-f")
    blocks, order = (_blocks_2010 if suite == "2010" else _blocks_2013)(int(number))
    upper = np.full(len(order), BOUNDS.get(blocks[0].kind, 100.0))
    positions = np.argsort(order).astype(float)[:, None]
    problem = Problem(-upper, upper, 0 * upper, np.arange(len(order)), len(order), positions)
    return Benchmark(BlockSum(blocks, irregular=suite == "2013"), problem, _true_groups(blocks))


def _blocks_2010(number: int) -> tuple[list[Block], Ints]:
    folder, kind = _data("opfunu", "cec_based/data_2010"), KINDS_2010[number - 1]
    if not 4 <= number <= 18:
        order = np.arange(SIZE)
        return [Block(kind, order, np.loadtxt(folder / f"f{number:02}_o.txt"))], order
    shift, permutation = np.loadtxt(folder / f"f{number:02}_op.txt")
    order = permutation.astype(np.intp) - 1
    rotated = kind not in (SCHWEFEL, ROSENBROCK)
    rotation = np.loadtxt(folder / f"f{number:02}_m.txt") if rotated else None
    count, weight = ((1, 1e6), (10, 1.0), (20, 1.0))[(number - 4) // 5]
    parts, rest = np.split(order[: 50 * count], count), order[50 * count :]
    blocks = [Block(kind, part, shift[part], weight, rotation) for part in parts]
    if len(rest):
        blocks.append(Block(kind if rotated else SPHERE, rest, shift[rest]))
    return blocks, order


def _blocks_2013(number: int) -> tuple[list[Block], Ints]:
    def read(part: str, of: int = number) -> Floats:
        return np.loadtxt(_data("cec2013lsgo", f"cdatafiles/F{of}-{part}.txt"), delimiter=",")

    kind, shift = KINDS_2013[number - 1], read("xopt")
    if number in (1, 2, 3, 12, 15):
        # The authors gave f12, which has no permutation, that of f11 as its topology.
        order = read("p", of=11).astype(np.intp) - 1 if number == 12 else np.arange(SIZE)
        return [Block(kind, np.arange(SIZE), shift)], order
    order, sizes = read("p").astype(np.intp) - 1, read("s").astype(int)
    rotations = {size: read(f"R{size}").T for size in set(sizes)}
    overlap = 5 if number >= 13 else 0
    blocks = []
    for index, (size, end, weight) in enumerate(zip(sizes, sizes.cumsum(), read("w"), strict=True)):
        part = order[end - size - index * overlap :][:size]
        # In f14 each block has its own shift, so shared variables are in conflict.
        own_shift = shift[end - size : end] if number == 14 else shift[part]
        blocks.append(Block(kind, part, own_shift, weight, rotations[size]))
    if len(rest := order[sizes.sum() :]):
        blocks.append(Block(SPHERE if kind == SCHWEFEL else kind, rest, shift[rest]))
    return blocks, order


def _true_groups(blocks: list[Block]) -> list[list[int]]:
    """Blocks that overlap form one group."""
    groups: list[set[int]] = []
    for block in blocks:
        variables = set(block.variables.tolist())
        if block.separable:
            groups += [{variable} for variable in variables]
        elif groups and groups[-1] & variables:
            groups[-1] |= variables
        else:
            groups.append(variables)
    return [sorted(group) for group in groups]


def _data(package: str, part: str) -> Path:
    found = importlib.util.find_spec(package)
    if not found or not found.origin:
        sys.exit(f"The benchmark data are in the package {package}. See docs/cec.md to install it.")
    return Path(found.origin).parent / part

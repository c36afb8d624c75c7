"""One step as a quadratic program, which PIQP solves. Every limit is a row of it.

    minimize    slopes @ move + ½ move @ Hessian @ move + a charge on the change of pressures
    subject to  the bounds, the caps, the limits on change, and margins + their response ≥ 0

Caps and margins are elastic, at a high price. So there is always a step, and where the limits
cannot be kept it goes towards them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from reservoir_opt.problem import Floats, Ints, Response
from reservoir_opt.search.auto.descent.curvature import Curvature

# Where all rates are given, a slight imbalance takes the pressure to some well's BHP limit, and the
# slopes change there. So a change of pressure counts for this much beside a move of every well.
_STRAIN = 0.003
_BREACH = 10.0  # times the cash flows, for breaking one row by its whole limit
_TOLERANCE, _ITERATIONS = 1e-6, 60  # it takes about 15


class Ties(NamedTuple):
    """Variables with the same label move together, each by its weight."""

    labels: Ints
    weights: Floats


class Optimum(NamedTuple):
    x: Floats
    cap_prices: Floats
    multipliers: Floats  # of the response's margins
    pushes: Floats  # [variable]: the cost's slope that its bounds hold back
    is_within: bool  # whether no row had to give


@dataclass(frozen=True, eq=False)
class Program:
    """Moves are in units of `scales`, and costs in units of `size`."""

    origin: Floats
    scales: Floats
    size: float
    slopes: Floats  # of the cost, by variable and then by state
    curvature: Curvature
    response: Response
    room: Floats  # left in the response's margins
    ties: Ties | None = None

    def solve(self, lower: Floats, upper: Floats) -> Optimum:
        """The bounds must leave a point that keeps the limits on change."""
        size, states = len(self.origin), len(self.response.strains)
        basis, least, most = self._basis(lower, upper)
        # The solver's variables: moves, states, the Hessian's Vᵀ move, and the rows' slacks.
        scaled = sparse.diags_array(self.scales) @ basis
        lift = sparse.block_diag([scaled, sparse.eye_array(states)], format="csr")
        rows, low, high, units, caps = self._rows(lift)
        slacks = len(caps) + len(self.room)
        hessian, links = self._hessian(basis, slacks)
        width, count = hessian.shape[0], basis.shape[1]
        free = np.full(width - count - slacks, np.inf)
        linear = np.concatenate([lift.T @ self.slopes, np.zeros(len(free) - states)]) / self.size
        equations = _normalized(self.response.equations @ lift)[0]
        equations = sparse.vstack([_widened(equations, width), links], format="csc")
        elastic = sparse.eye_array(rows.shape[0], width, k=width - slacks)

        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_rel = _TOLERANCE
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = _TOLERANCE
        settings.max_iter = _ITERATIONS
        solver.setup(
            _for_solver(size * hessian),  # which brings its terms near 1
            size * np.append(linear, _BREACH * units[:slacks]),
            _for_solver(equations),
            np.zeros(equations.shape[0]),
            _for_solver(_widened(rows, width) - elastic),
            low,
            high,
            np.concatenate([least, -free, np.zeros(slacks)]),
            np.concatenate([most, free, np.full(slacks, np.inf)]),
        )
        solver.solve()  # short of its tolerance it still gives a step, which a simulation judges
        found = solver.result
        move, duals = np.nan_to_num(found.x[:count]), np.nan_to_num(found.z_u[:slacks])
        # An interior-point method stops short of a bound. Its dual then exceeds its slack.
        move = np.where(found.z_bl[:count] > move - least, least, move)
        move = np.where(found.z_bu[:count] > most - move, most, move)
        x = np.clip(self.origin + self.scales * (basis @ move), lower, upper)
        binds = duals > found.s_u[:slacks]
        prices = binds * duals / units[:slacks] * self.size / size
        limits = self.curvature.space.problem.limits
        cap_prices = np.zeros(0 if limits is None else len(limits.cap_values))
        cap_prices[caps] = prices[: len(caps)] / self._cap_sizes()[caps]
        pushes = basis @ (found.z_bl - found.z_bu)[:count] * self.size / size / self.scales
        is_within = bool(np.all(prices < _BREACH * self.size / 2))
        return Optimum(x, cap_prices, prices[len(caps) :], pushes, is_within)

    def _basis(self, lower: Floats, upper: Floats) -> tuple[sparse.csr_array, Floats, Floats]:
        """`[variable, move]`, and each move's bounds."""
        size = len(self.origin)
        labels, weights = self.ties or Ties(np.arange(size), self.scales)
        weights = weights / self.scales
        weights = weights / (np.bincount(labels, np.abs(weights)) / np.bincount(labels))[labels]
        ends = np.sort([(b - self.origin) / self.scales / weights for b in (lower, upper)], axis=0)
        least, most = np.full((2, labels.max() + 1), [[-np.inf], [np.inf]])
        np.maximum.at(least, labels, ends[0])
        np.minimum.at(most, labels, ends[1])
        basis = sparse.csr_array((weights, labels, np.arange(size + 1)))
        return basis, np.minimum(least, most) - _TOLERANCE, np.maximum(least, most) + _TOLERANCE

    def _cap_sizes(self) -> Floats:
        limits = self.curvature.space.problem.limits
        return np.empty(0) if limits is None else limits.caps @ self.scales

    def _rows(
        self, lift: sparse.csr_array
    ) -> tuple[sparse.csr_array, Floats, Floats, Floats, Ints]:
        """Caps, margins and changes, with their bounds, their units, and which caps these are."""
        problem, x = self.curvature.space.problem, self.origin
        rows, high, low = [-self.response.margins], [self.room], np.empty(0)
        caps = np.empty(0, dtype=np.intp)
        if (limits := problem.limits) is not None:
            caps = np.flatnonzero(limits.caps @ problem.upper > limits.cap_values)
            shares, each = 1 / self._cap_sizes()[caps], sparse.eye_array(len(x), format="csr")
            first, second = limits.pairs.T
            sums = sparse.diags_array(shares) @ limits.caps[caps]
            rows = [sums, *rows, each[first] - each[second]]
            changes = x[first] - x[second]
            room = shares * (limits.cap_values - limits.caps @ x)[caps]
            high, low = [room, *high, limits.max_changes - changes], -limits.max_changes - changes
        stacked = sparse.vstack([_widened(part, lift.shape[0]) for part in rows], format="csr")
        matrix, units = _normalized(stacked @ lift)
        low = np.append(np.full(len(units) - len(low), -np.inf), low)
        return matrix, low / units - _TOLERANCE, np.concatenate(high) / units, units, caps

    def _hessian(
        self, basis: sparse.csr_array, slacks: int
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Of all the solver's variables, and the equations that give Vᵀ move."""
        curvature, response = self.curvature, self.response
        space, states = curvature.space, len(response.strains)
        left, right = (_by_group(factor, space.group_of) for factor in curvature.factors)
        used = np.unique(right.indices)
        size, count = basis.shape
        first, width = count + states, count + states + len(used) + slacks
        image = sparse.hstack([basis, sparse.csr_array((size, states)), left[:, used]], "csr")
        image = _widened(image, width)
        strains = np.zeros(width)
        usual = curvature.usual[space.group_of_site[response.sites]]
        strains[count:first] = _STRAIN * usual * response.strains
        hessian = image.T @ curvature.assumed @ image + sparse.diags_array(strains)
        links = _widened(right[:, used].T @ basis, width)
        return hessian / self.size, links - sparse.eye_array(len(used), width, k=first)


def _by_group(factor: Floats, group_of: Ints) -> sparse.csr_array:
    """`[step, variable]` to `[variable, group × step]`."""
    steps, variables = np.nonzero(factor)
    places = variables, group_of[variables] * len(factor) + steps
    shape = len(group_of), (int(group_of.max()) + 1) * len(factor)
    return sparse.csr_array((factor[steps, variables], places), shape)


def _widened(matrix: sparse.sparray, width: int) -> sparse.csr_array:
    rows = matrix.tocsr()
    return sparse.csr_array((rows.data, rows.indices, rows.indptr), (rows.shape[0], width))


def _normalized(rows: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Of length 1, and their lengths before."""
    counts = np.diff(rows.indptr)
    row_of = np.repeat(np.arange(len(counts)), counts)
    lengths = np.sqrt(np.bincount(row_of, rows.data**2, len(counts)))
    lengths[lengths < 1e-9] = 1.0
    return sparse.csr_array(
        (rows.data / lengths[row_of], rows.indices, rows.indptr), rows.shape
    ), lengths


def _for_solver(matrix: sparse.sparray) -> sparse.csc_matrix:
    """PIQP takes the indices to be sorted, and does not check."""
    return sparse.csc_matrix(matrix).sorted_indices()

"""The exact optimum of a separable quadratic program, for which OR-Tools has no exact solver.

Mehrotra's predictor-corrector method comes near enough to show which bounds bind. One linear system then gives the
optimum on those bounds, and its signs prove it.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints
from clearing.solve.clock import NO_LIMIT, Clock
from clearing.solve.convex.normal_equations import Elimination, is_long
from clearing.solve.convex.program import Convex, Point, largest_in_row, rows_divided

_log = logging.getLogger(__name__)

_MOST_ITERATIONS = 120
_FIRST_DISTANCE = 10.0
"""How far inside its bounds each variable starts, if they are wide enough."""
_FIRST_PRODUCT = 10.0
"""Of each distance to a bound and that bound's dual."""
_LEAST_WARM_PRODUCT, _MISSED_ROW_DOLLARS = 1e-4, 1000.0
"""For a start near the optimum: the least first product, and what each unit by which it misses a row counts for."""
_MOST_KEPT = 0.1
"""A step aims to keep no more than this share of the mean product."""
_SHARE_OF_WAY = 0.99
"""How much of the way to the nearest bound a step goes."""
_MOST_CORRECTORS, _FURTHER, _SPREAD = 4, 0.25, 10.0
"""Each corrector tries for a step so much longer, with every product within this factor of the target."""
_NEAR_PRODUCT, _LAST_PRODUCT = 1e-6, 1e-16
"""Between these mean products, each iterate is tried as a guide to the bounds that bind."""
_PATH_DAMPING, _LANDING_DAMPING, _RELATIVE_DAMPING = 1e-10, 1e-6, 1e-14
"""Added to diagonals, so that flat costs and redundant rows leave no system singular. Refinement removes the effect."""
_MOST_REFINEMENTS, _MOST_CORRECTIONS = 12, 3
_REFINED, _EXACT = 1e-11, 1e-7
"""The residual at which refinement ends, and the most by which an optimum may miss any condition."""

_Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class _Equations:
    """A program with only equality rows, matrix @ x = target. Each inequality has gained a variable for its value."""

    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    transpose: sparse.csr_array
    target: Floats
    elimination: Elimination

    def reduced_cost(self, x: Floats, duals: Floats) -> Floats:
        return np.asarray(self.cost + self.curvature * x - self.transpose @ duals)

    def newton(self, give: Floats, damping: float) -> _Newton:
        """Solves dx = give x (transpose @ dy - reduced cost) and matrix @ dx = shortfall, for dx and dy."""
        matrix = self.matrix
        if not matrix.shape[0]:
            return lambda reduced_cost, shortfall: (-give * reduced_cost, shortfall)
        weighted = sparse.csr_array((matrix.data * give[matrix.indices], matrix.indices, matrix.indptr), matrix.shape)
        normal = weighted @ self.transpose
        normal = normal + sparse.diags_array(damping + _RELATIVE_DAMPING * normal.diagonal(), format="csr")
        solve_normal = self.elimination.solver(normal)

        def solve(reduced_cost: Floats, shortfall: Floats) -> tuple[Floats, Floats]:
            dy = solve_normal(shortfall + weighted @ reduced_cost)
            return give * (self.transpose @ dy - reduced_cost), dy

        return solve


def solve_quadratic(program: Convex, start: Point, clock: Clock = NO_LIMIT) -> Point | None:
    """The optimum, or None if it was not reached. `start` need not be feasible, and no variable may be fixed."""
    elimination = Elimination.of(program.matrix)
    order = elimination.order
    scale = largest_in_row(program.matrix)[order]
    matrix = rows_divided(program.matrix[order], scale)
    row_lower, row_upper = program.row_lower[order] / scale, program.row_upper[order] / scale
    ranged = np.flatnonzero(row_lower < row_upper)
    values = sparse.csr_array((-np.ones(len(ranged)), (ranged, np.arange(len(ranged)))), (len(scale), len(ranged)))
    whole = sparse.hstack([matrix, values], "csr")
    equations = _Equations(
        cost=np.pad(program.cost, (0, len(ranged))),
        curvature=np.pad(program.curvature, (0, len(ranged))),
        lower=np.append(program.lower, row_lower[ranged]),
        upper=np.append(program.upper, row_upper[ranged]),
        matrix=whole,
        transpose=whole.T.tocsr(),
        target=np.where(row_lower < row_upper, 0.0, row_lower),
        elimination=elimination,
    )
    x, duals = np.append(start.x, (matrix @ start.x)[ranged]), start.duals[order] * scale
    # Where a resource has no room at all, the duals of its own rows are huge, and would spoil a cold start.
    starts: list[tuple[Floats, float | None]] = [(duals * is_long(program.matrix)[order], None)]
    if duals.any() and (product := _warm_product(equations, x, duals)) < _FIRST_PRODUCT:
        starts.insert(0, (duals, product))
    for first_duals, warm_product in starts:
        path = _central_path(equations, x, first_duals, warm_product, clock)
        if (optimum := _optimum(equations, path)) is not None:
            _log.debug("a quadratic program of %d variables in %d rows is solved", *whole.shape[::-1])
            return Point(x=optimum.x[: len(start.x)], duals=(optimum.duals / scale)[np.argsort(order)])
    return None


def _optimum(equations: _Equations, path: Iterator[tuple[Point, Flags, Flags]]) -> Point | None:
    try:
        with np.errstate(all="ignore"):
            for near, at_lower, at_upper in path:
                if (optimum := _landed(equations, near, at_lower, at_upper)) is not None:
                    return optimum
    except RuntimeError as singular:
        _log.debug("the interior point method ended: %s", singular)
    return None


def _warm_product(equations: _Equations, x: Floats, duals: Floats) -> float:
    """The dollars for each variable by which a point falls short of the optimum, roughly. Its path begins there."""
    reduced_cost = equations.reduced_cost(x, duals)
    room = np.clip(np.where(reduced_cost > 0, x - equations.lower, equations.upper - x), 0.0, _FIRST_DISTANCE)
    missed = np.abs(equations.target - equations.matrix @ np.clip(x, equations.lower, equations.upper))
    dollars = np.abs(reduced_cost) @ room + _MISSED_ROW_DOLLARS * missed.sum()
    return max(float(dollars) / len(x), _LEAST_WARM_PRODUCT)


def _central_path(
    equations: _Equations, x: Floats, duals: Floats, warm_product: float | None, clock: Clock
) -> Iterator[tuple[Point, Flags, Flags]]:
    """Points ever nearer the optimum, each with the lower and the upper bounds that seem to bind.

    Every finite bound has a `distance` from it and a `price`. Their products fall to zero together. A warm start leaves
    each bound only as far as makes its product `warm_product`, and a cold one goes well inside them all.
    """
    lower, upper, count = equations.lower, equations.upper, len(x)
    inset = np.tile(np.minimum((upper - lower) / 4, _FIRST_DISTANCE), (2, 1))  # From the lower bound, and the upper.
    if warm_product is not None:
        pressure = np.outer([1.0, -1.0], equations.reduced_cost(x, duals))
        inset = np.minimum(inset, warm_product / np.maximum(pressure, np.sqrt(warm_product)))
    x = np.clip(x, lower + inset[0], upper - inset[1])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    variable = np.append(below, above)
    side = np.append(np.ones(len(below)), -np.ones(len(above)))
    distance = side * (x[variable] - np.append(lower[below], upper[above]))
    price = np.maximum(side * equations.reduced_cost(x, duals)[variable], 0.0)
    cold_product = _FIRST_PRODUCT + distance @ price / max(len(price), 1)  # Uneven products make short steps.
    price += (warm_product or cold_product) / distance

    for _ in range(_MOST_ITERATIONS):
        clock.check()
        mean_product = distance @ price / max(len(price), 1)
        if mean_product < _NEAR_PRODUCT:
            binds = np.zeros((2, count), bool)
            binds[(side < 0).astype(int), variable] = distance < price
            yield Point(x=x, duals=duals), binds[0], binds[1] & ~binds[0]
        if not mean_product > _LAST_PRODUCT:
            return
        stiffness = equations.curvature + np.bincount(variable, price / distance, count) + _PATH_DAMPING
        newton = equations.newton(1 / stiffness, _PATH_DAMPING)
        direction = partial(
            _Direction.towards,
            newton=newton,
            residuals=(equations.reduced_cost(x, duals), equations.target - equations.matrix @ x),
            bounds=(variable, side, distance, price),
        )
        best = _corrected(direction, distance, price)
        x, duals = x + best.step * best.dx, duals + best.dual_step * best.dy
        distance, price = distance + best.step * best.d_distance, price + best.dual_step * best.d_price


@dataclass(frozen=True, eq=False)
class _Direction:
    """A Newton direction, and the shares of it that the variables and the duals can take."""

    dx: Floats
    dy: Floats
    d_distance: Floats
    d_price: Floats
    step: float
    dual_step: float

    @classmethod
    def towards(
        cls, aim: Floats, newton: _Newton, residuals: tuple[Floats, Floats], bounds: tuple[Ints, Floats, Floats, Floats]
    ) -> "_Direction":
        """`aim` is what each bound's product should become."""
        (reduced_cost, shortfall), (variable, side, distance, price) = residuals, bounds
        dx, dy = newton(reduced_cost - np.bincount(variable, side * aim / distance, len(reduced_cost)), shortfall)
        d_distance = side * dx[variable]
        d_price = (aim - price * d_distance) / distance - price
        step, dual_step = _longest_step(distance, d_distance), _longest_step(price, d_price)
        return cls(dx=dx, dy=dy, d_distance=d_distance, d_price=d_price, step=step, dual_step=dual_step)

    def products(self, distance: Floats, price: Floats, further: float = 0.0) -> Floats:
        step, dual_step = min(self.step + further, 1.0), min(self.dual_step + further, 1.0)
        return (distance + step * self.d_distance) * (price + dual_step * self.d_price)


def _corrected(direction: Callable[[Floats], _Direction], distance: Floats, price: Floats) -> _Direction:
    """The predictor aims at products of zero, and the corrector at what that could reach.

    Gondzio's further correctors pull in the products that stand in the way of a longer step, for as long as it helps.
    """
    predictor, mean_product = direction(np.zeros(len(price))), distance @ price / len(price)
    target = mean_product * min((predictor.products(distance, price).mean() / mean_product) ** 3, _MOST_KEPT)
    aim = target - min(predictor.step, predictor.dual_step) * predictor.d_distance * predictor.d_price
    best = direction(aim)
    for _ in range(_MOST_CORRECTORS):
        if min(best.step, best.dual_step) > 1 - _FURTHER:
            break
        products = best.products(distance, price, _FURTHER)
        aim = aim + np.maximum(np.clip(products, target / _SPREAD, target * _SPREAD) - products, -target * _SPREAD)
        trial = direction(aim)
        if not trial.step + trial.dual_step > best.step + best.dual_step:
            break
        best = trial
    return best


def _longest_step(positive: Floats, change: Floats) -> float:
    """The share of the change, up to all of it, that leaves every entry well above zero."""
    return _SHARE_OF_WAY / float((-change / positive).max(initial=_SHARE_OF_WAY))


def _landed(equations: _Equations, near: Point, at_lower: Flags, at_upper: Flags) -> Point | None:
    """The optimum, if these are the bounds that bind at it or a few corrections make them so."""
    lower, upper = equations.lower, equations.upper
    for _ in range(_MOST_CORRECTIONS):
        free = ~at_lower & ~at_upper
        x, duals = np.select([at_lower, at_upper], [lower, upper], near.x), near.duals
        newton = equations.newton(free / (equations.curvature + _LANDING_DAMPING), _LANDING_DAMPING)
        residual = np.inf
        for _ in range(_MOST_REFINEMENTS):
            reduced_cost, shortfall = equations.reduced_cost(x, duals), equations.target - equations.matrix @ x
            before, residual = residual, np.abs(np.append(reduced_cost[free], shortfall)).max(initial=0.0)
            if residual < _REFINED or (residual < _EXACT and residual > before / 2):
                break
            dx, dy = newton(reduced_cost, shortfall)
            x, duals = x + dx, duals + dy
        reduced_cost = equations.reduced_cost(x, duals)
        too_low, too_high = x < lower - _EXACT, x > upper + _EXACT
        would_leave = (at_lower & (reduced_cost < -_EXACT)) | (at_upper & (reduced_cost > _EXACT))
        if not (too_low | too_high | would_leave).any():
            return Point(x=np.clip(x, lower, upper), duals=duals) if residual < _EXACT else None
        at_lower, at_upper = (at_lower & ~would_leave) | too_low, (at_upper & ~would_leave) | too_high
    return None

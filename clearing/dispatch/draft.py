"""Put costs, and further variables and rows, on a fixed commitment to make the program of one run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from clearing.arrays import Array, Flags, Floats, Ints
from clearing.dispatch.fixed_commitment import FixedCommitment
from clearing.model.transmission import FlowRows
from clearing.program.program import ABSENT, Program
from clearing.solve.convex.program import Convex


@dataclass(frozen=True, eq=False)
class RunProgram:
    """Its variables and rows begin with those of the fixed commitment. Flow limits are beside them, in `flows`."""

    fixed: FixedCommitment
    convex: Convex
    fixed_cost: float
    period: Ints
    """By variable."""
    coupling: Flags
    """By row: it holds more than one resource."""
    part_of: Ints
    """By variable: the variable of the fixed commitment that it adds to, if any."""
    flows: FlowRows | None
    injection: sparse.csr_array
    start: Floats
    """A feasible solution."""

    @property
    def injects(self) -> Flags:
        """By variable: the grid sees it."""
        return np.bincount(self.injection.indices, minlength=len(self.start)) > 0

    def injection_mw(self, x: Floats) -> Floats:
        """What the grid sees, flattened by point and then period."""
        return np.asarray(self.injection @ x + self.fixed.fixed_injection_mw)

    def model_x(self, x: Floats) -> Floats:
        adds = self.part_of >= 0
        return self.fixed.expanded(np.bincount(self.part_of[adds], x[adds], len(self.fixed.columns)).astype(float))


class Draft:
    """Collects a run's variables and rows an array at a time. Arguments broadcast, and absent indices are skipped."""

    def __init__(self, fixed: FixedCommitment, costs: Program, model_x: Floats) -> None:
        """`costs` is the model's program for this run, and `model_x` a solution. The offer curves are left to add."""
        model = fixed.model
        cost, on = costs.cost.copy(), model.commitment.status.on
        cost[model.energy.step] = cost[on[fixed.turning]] = 0.0
        self.fixed, self.model_x, self.model_cost = fixed, model_x, cost
        self.fixed_cost = float(cost @ fixed.base)
        self._flows = costs.lazy if isinstance(costs.lazy, FlowRows) else None
        count = len(fixed.columns)
        self._variables: dict[str, Array] = {
            "cost": cost[fixed.columns],
            "curvature": np.zeros(count),
            "lower": fixed.lower.copy(),
            "upper": fixed.upper.copy(),
            "period": costs.period[fixed.columns],
            "part_of": np.arange(count),
            "start": fixed.shrunk(model_x),
        }
        self._row_lower, self._row_upper = fixed.row_lower, fixed.row_upper
        self._entries: list[tuple[Array, ...]] = []
        self._injections: list[tuple[Array, ...]] = []

    def variables(
        self,
        period: Ints,
        *,
        upper: Any,
        start: Any,
        lower: Any = 0.0,
        cost: Any = 0.0,
        curvature: Any = 0.0,
        part_of: Any = ABSENT,
    ) -> Ints:
        """One for each entry of `period`. One that is `part_of` another stands in all of that one's rows."""
        if not len(period):
            return np.zeros(0, int)
        first = len(self._variables["cost"])
        given = {"cost": cost, "curvature": curvature, "lower": lower, "upper": upper, "part_of": part_of}
        for name, value in (given | {"period": period, "start": start}).items():
            self._variables[name] = np.append(self._variables[name], np.broadcast_to(value, len(period)))
        return first + np.arange(len(period))

    def hold(self, columns: Ints, value: Any) -> None:
        """Fix these variables."""
        for name in ("lower", "upper", "start"):
            self._variables[name][columns[columns >= 0]] = np.broadcast_to(value, columns.shape)[columns >= 0]

    def rows(self, count: int | np.integer, *, lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        if not count:
            return np.zeros(0, int)
        first = len(self._row_lower)
        self._row_lower = np.append(self._row_lower, np.broadcast_to(lower, int(count)))
        self._row_upper = np.append(self._row_upper, np.broadcast_to(upper, int(count)))
        return first + np.arange(count)

    def put(self, rows: Ints, columns: Ints, coefficient: Any = 1.0) -> None:
        if rows.size:
            self._entries.append(_present(rows, columns, coefficient))

    def inject(self, columns: Ints, resource: Ints, period: Ints, mw: Floats) -> None:
        """Each unit of these variables adds `mw` to a resource's output, as the system sees it."""
        if not len(columns):
            return
        model = self.fixed.model
        network, stability, periods = model.network, model.stability, model.fleet.shape[1]
        bus = network.resource_bus[resource]
        balance = self.fixed.row_of(model.balance.rows[network.island[bus], period])
        self.put(balance, columns, mw * (1 - network.losses.factor[bus, period]))
        entry = np.full((len(network.resource_bus), periods), ABSENT)
        entry[resource, period] = np.arange(len(columns))
        of_member = entry[stability.member_cell]
        limits = self.fixed.row_of(stability.rows[stability.member_limit])
        self.put(limits, np.append(columns, ABSENT)[of_member], np.append(mw, 0.0)[of_member])
        for point in (bus, len(network.buses) + resource):
            self._injections.append(_present(point * periods + period, columns, mw))

    def build(self) -> RunProgram:
        fixed, variables = self.fixed, self._variables
        part_of, added_rows = variables["part_of"], len(self._row_lower) - len(fixed.rows)
        parts = _matrix([_present(part_of, np.arange(len(part_of)), 1.0)], (len(fixed.columns), len(part_of)))
        matrix, injection = fixed.matrix @ parts, fixed.injection @ parts
        matrix.resize((len(self._row_lower), len(part_of)))
        convex = Convex(
            cost=variables["cost"],
            curvature=variables["curvature"],
            lower=variables["lower"],
            upper=variables["upper"],
            matrix=matrix + _matrix(self._entries, matrix.shape),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
        )
        return RunProgram(
            fixed=fixed,
            convex=convex,
            fixed_cost=self.fixed_cost,
            period=variables["period"],
            coupling=np.pad(fixed.model.dispatch.coupling[fixed.rows], (0, added_rows)),
            part_of=part_of,
            flows=self._flows,
            injection=injection + _matrix(self._injections, injection.shape),
            start=variables["start"],
        )


def _present(rows: Ints, columns: Ints, coefficient: Any) -> tuple[Array, ...]:
    rows, columns, weights = np.broadcast_arrays(rows, columns, coefficient)
    kept = (rows >= 0) & (columns >= 0) & (weights != 0)
    return rows[kept], columns[kept], weights[kept].astype(float)


def _matrix(entries: list[tuple[Array, ...]], shape: tuple[int, ...]) -> sparse.csr_array:
    if not entries:
        return sparse.csr_array(shape)
    rows, columns, weights = (np.concatenate(part) for part in zip(*entries, strict=True))
    return sparse.csr_array((weights, (rows, columns)), shape=shape)

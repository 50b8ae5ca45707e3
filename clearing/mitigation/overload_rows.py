"""The overloads found so far, as rows of a program that chooses among dispatches."""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, largest_by
from clearing.grid.security import BASE_CASE
from clearing.mitigation.need import ROWS_AT_ONCE, Constraints
from clearing.model.model import Model
from clearing.program.program import Program
from clearing.solve.convex.program import NEGLIGIBLE, cleaned
from clearing.solve.extension import with_rows, with_slack
from clearing.solve.reduction import Reduction, activity_range


class OverloadRows:
    """For each known constraint, contingency, period and direction: flow - limit <= overload.

    A constraint has one overload for each period and direction, which is thus its worst over the contingencies.
    """

    def __init__(self, model: Model, constraints: Constraints, choices: Reduction) -> None:
        self._points, self._constraints, self._choices = model.balance.points, constraints, choices
        self._injection = self._points.as_matrix(len(choices.base))[:, choices.columns]
        self._moving_points = np.unique(self._injection.nonzero()[0] // self._points.shape[1])
        self._keys = np.zeros((0, 4), int)
        """By row: constraint, period, direction and outage."""
        self._matrix = sparse.csr_array((0, len(choices.columns)))
        self._headroom_mw: Floats = np.zeros(0)
        self.last_overloaded = False
        """Whether the last dispatch that was screened overloads anything."""

    def __len__(self) -> int:
        return len(self._keys)

    def add_overloads_of(self, x: Floats, *, thorough: bool = True) -> bool:
        """Add the rows that this dispatch breaks, and say whether any is new.

        Unless `thorough`, only the outages that have caused an overload before are tried.
        """
        known_outages = np.setdiff1d(self._keys[:, 3], [BASE_CASE])
        found = self._constraints.overloads(self._points.value(x), None if thorough else known_outages)
        self.last_overloaded = len(found) > 0
        keys = np.column_stack([found["monitor"], found["period"], found["flow_mw"] > 0, found["outage"]])
        known = set(map(tuple, self._keys.tolist()))
        is_new = np.array([tuple(key) not in known for key in keys.tolist()], bool)
        new = found[is_new]
        for first in range(0, len(new), ROWS_AT_ONCE):
            batch = new[first : first + ROWS_AT_ONCE]
            matrix = self._over_choices(batch)
            self._matrix = sparse.vstack([self._matrix, matrix], "csr")
            self._headroom_mw = np.append(self._headroom_mw, matrix @ x[self._choices.columns] - batch["excess_mw"])
        self._keys = np.vstack([self._keys, keys[is_new]])
        return len(new) > 0

    def _over_choices(self, overloads: np.ndarray) -> sparse.csr_array:
        """By overload and variable of the choices: the overload that one more unit adds."""
        factors = self._constraints.factors(overloads)[:, self._moving_points]
        row, moving = np.nonzero(np.abs(factors) > NEGLIGIBLE)
        cell = self._moving_points[moving] * self._points.shape[1] + overloads["period"][row]
        by_cell = sparse.csr_array((factors[row, moving], (row, cell)), (len(overloads), self._injection.shape[0]))
        return cleaned(by_cell @ self._injection)

    def program(self, program: Program, overload_cost: float) -> Program:
        """The choices' `program` with these rows, and after its variables the overloads, at this cost for each MW."""
        overloads, overload_of_row = np.unique(self._keys[:, :3], axis=0, return_inverse=True)
        most_flow_mw = activity_range(self._matrix, program.lower, program.upper)[1]
        return with_slack(
            with_rows(program, self._matrix, -np.inf, self._headroom_mw),
            rows=len(program.coupling) + np.arange(len(self)),
            sign=-1.0,
            cost=np.full(len(overloads), overload_cost),
            most=largest_by(overload_of_row, most_flow_mw - self._headroom_mw) + 1.0,
            slack_of_row=overload_of_row,
        )

    @property
    def link_overloads(self) -> Ints:
        """Which variables of `program` are the overloads of DC links."""
        constraint = np.unique(self._keys[:, :3], axis=0)[:, 0]
        return len(self._choices.columns) + np.flatnonzero(constraint >= self._constraints.first_link)

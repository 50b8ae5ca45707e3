"""Real-power stability limits on groups of resources. Numbers in brackets are equations of docs/formulation.md."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints, period_index, positions, rows_during
from clearing.case.case import Case, penalty_factors, stability_members
from clearing.model.fleet import labels
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, SYSTEM, Program, Sum


@dataclass(frozen=True, eq=False)
class StabilityLimits:
    """A *limit* here is one named limit in one period, and a *member* is one resource under one such limit."""

    limits: pl.DataFrame
    """A row for each limit, with its penalty factors."""
    member_limit: Ints
    """(member,), as are the rest."""
    member_cell: tuple[Ints, Ints]
    """Its resource and period."""
    with_reserves: Floats
    """1 if its reserves count against the limit."""
    nth_limit: Ints
    """A resource may be under several limits at once: which of them this is, from 0."""

    @classmethod
    def of(cls, case: Case) -> "StabilityLimits":
        members = stability_members(case).filter(kind="real_power")
        limits = members.select("limit", "period", "limit_mw").unique(maintain_order=True)
        limits = limits.hstack(penalty_factors(case, limits["limit"]))
        limit = members.join(limits.with_row_index(), on=["limit", "period"], maintain_order="left")["index"]
        return cls(
            limits=limits,
            member_limit=limit.to_numpy().astype(int),
            member_cell=(positions(members["resource"], case.book.resources["resource"]), period_index(members)),
            with_reserves=members["includes_reserves"].to_numpy().astype(float),
            nth_limit=members.select(pl.int_range(pl.len()).over("resource", "period")).to_series().to_numpy(),
        )

    def during(self, periods: Ints) -> "StabilityLimits":
        limits, is_kept = rows_during(self.limits, periods)
        kept, (resource, period) = is_kept[self.member_limit], self.member_cell
        return StabilityLimits(
            limits=limits,
            member_limit=np.cumsum(is_kept)[self.member_limit[kept]] - 1,
            member_cell=(resource[kept], np.searchsorted(periods, period[kept])),
            with_reserves=self.with_reserves[kept],
            nth_limit=self.nth_limit[kept],
        )

    def flow_mw(self, output_mw: Floats, reserve_mw: Floats) -> Floats:
        """(limit,): what the members use. The arguments are (resource, period)."""
        used_mw = output_mw[self.member_cell] + reserve_mw[self.member_cell] * self.with_reserves
        return np.bincount(self.member_limit, used_mw, self.limits.height).astype(float)


@dataclass(frozen=True, eq=False)
class Stability(StabilityLimits):
    rows: Ints
    """(limit,)."""


def add_stability_limits(
    builder: Builder, terms: StabilityLimits, hours: Floats, output: Sum, reserve: Sum, most_mw: float
) -> Stability:
    """For each limit and period, with the violation at its penalty factor:

        sum over its members of (output + reserves, where they count) - violation  <=  the limit    (9.2)

    `output` and `reserve` are (resource, period), and `hours` is by period.
    """
    limits, (resource, member_period) = terms.limits, terms.member_cell
    everywhere, period = np.ones(limits.height, bool), period_index(limits)
    builder.label("stability_limit", lambda: labels(limits, "limit", "period"))
    rows = builder.rows("stability[stability_limit]", everywhere, upper=limits["limit_mw"].to_numpy(), coupling=True)
    violation = builder.variables("stability_violation[stability_limit]", everywhere, SYSTEM, most_mw, period=period)
    builder.charge(violation, *(limits[run].to_numpy() * hours[period] for run in ("dispatch", "pricing")))
    builder.put(rows, violation, -1)

    # A cell holds one row, so each pass takes one of a resource's limits.
    for nth in np.unique(terms.nth_limit):
        taken = terms.nth_limit == nth
        cells = resource[taken], member_period[taken]
        row_of_cell, reserve_weight = np.full(output.shape, ABSENT), np.zeros(output.shape)
        row_of_cell[cells] = rows[terms.member_limit[taken]]
        reserve_weight[cells] = terms.with_reserves[taken]
        builder.put(row_of_cell, output)
        builder.put(row_of_cell, reserve, reserve_weight)
    return Stability(**vars(terms), rows=rows)


def with_covers(program: Program, stability: Stability, most_mw: Floats, may_be_off: Flags, running: Sum) -> Program:
    """Tighten each limit where the commitment is fractional, by the flow cover inequality (Padberg et al., 1985):

        the members' use + the sum of max(most[i] - excess, 0) x (1 - on[i]) - violation  <=  the limit    (9.3)

    Here excess = the sum of most[i] - the limit. With a member off that is larger than the excess, the others cannot
    reach the limit, so no whole commitment is affected. Without it, two units would each run at 85% of their no-load
    cost under a limit of 85%. `most_mw`, `may_be_off` and `running` are (resource, period); a resource that
    `may_be_off` uses none of the limit while it is off.
    """
    limit, cell = stability.member_limit, stability.member_cell
    excess_mw = np.bincount(limit, most_mw[cell], stability.limits.height) - stability.limits["limit_mw"].to_numpy()
    spare_mw = np.maximum(most_mw[cell] - excess_mw[limit], 0.0) * (excess_mw[limit] > 0) * may_be_off[cell]
    if not spare_mw.any():
        return program
    entries = stability.rows[limit], np.ravel_multi_index(cell, most_mw.shape)
    spare = sparse.csr_array((spare_mw, entries), shape=(len(program.coupling), most_mw.size))
    matrix = (program.matrix - spare @ running.as_matrix(len(program.cost))).tocsr()
    return replace(program, matrix=matrix, row_upper=program.row_upper - spare.sum(axis=1))

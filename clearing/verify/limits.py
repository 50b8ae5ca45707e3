"""The reported constraints against recomputed flows. An overload is legal only where it is reported."""

import copy

import numpy as np
import polars as pl

from clearing.verify.cells import index_of
from clearing.verify.day import Day
from clearing.verify.network import beyond_mw
from clearing.verify.problems import TOLERANCE_PRICE, Amount, Flags, Floats

ONE_LIMIT = ("kind", "constraint", "period", "sign")
"""Rows that agree in these columns share one violation and one penalty factor."""


def _one_violation_mw(rows: pl.DataFrame, excess_mw: Floats, tolerance_mw: float) -> Floats:
    """By row: the excess in one of each limit's worst rows, preferably the one that reports it, and zero elsewhere."""
    excess = pl.col("excess_mw")
    claim = pl.when(excess >= excess.max() - tolerance_mw).then(pl.col("violation_mw").abs()).otherwise(-1.0)
    due = pl.when(pl.int_range(pl.len()) == claim.arg_max()).then(excess).otherwise(0.0)
    return rows.with_columns(excess_mw=excess_mw).select(due.over(ONE_LIMIT)).to_series().to_numpy()


def _after(contingency: pl.Expr) -> pl.Expr:
    return pl.concat_str(pl.lit(" after "), contingency).fill_null("")


class Limits:
    """`rows` are those of the constraints table, numbered in `index`. `sign` is -1 where the reverse side binds.

    A limit has a row for each side where one binds in the dispatch run and the other in the pricing run.
    It has one violation for each period and side, in the row of its worst contingency. In the first edition, each
    contingency had its own.
    """

    def __init__(self, day: Day) -> None:
        self._day, rows = day, day.frames["constraints"]
        self.rows = rows.hstack(day.penalty_factors(rows)).with_row_index()
        self.rows = self.rows.with_columns(
            sign=pl.when(pl.col("direction") == "reverse").then(-1.0).otherwise(1.0),
            place=pl.format("{} {}{}, period {}", "kind", "constraint", _after(pl.col("contingency")), "period"),
        )
        self._groups = self.rows.partition_by("kind", "contingency", as_dict=True)
        self._violated = self.rows.filter(pl.col("violation_mw") > 0).partition_by("kind", as_dict=True)
        self._flow_mw, self._limit_mw, self._opposite_limit_mw, self._shifted_mw = np.full((4, rows.height), np.nan)

    def during(self, periods: Flags) -> "Limits":
        """The same limits, but its `compare` takes flows for the rows of these periods alone."""
        part = copy.copy(self)
        rows = self.rows.filter(periods[self.rows["period"].to_numpy() - 1])
        part._groups = rows.partition_by("kind", "contingency", as_dict=True)
        return part

    @property
    def contingencies(self) -> set[str]:
        return set(self.rows["contingency"].drop_nulls())

    @property
    def known(self) -> Flags:
        """By row: the case has such a limit."""
        return np.asarray(np.isfinite(self._limit_mw))

    def compare(
        self,
        kind: str,
        names: pl.Series,
        flow_mw: Floats,
        limit_mw: Floats,
        *,
        contingency: str | None = None,
        shifted_mw: Floats | float = 0.0,
    ) -> None:
        """Take the flows of one kind, by name and period. `shifted_mw` is the part that no injection causes.

        `limit_mw` is by name and period too, after an axis for the direction if the two differ.
        """
        limit_mw = np.broadcast_to(limit_mw, (2, *flow_mw.shape))
        allowed_mw = self.with_violations(kind, names, limit_mw)
        excess = flow_mw - allowed_mw[0] if kind == "stability" else beyond_mw(flow_mw, allowed_mw)
        unreported = excess > self._day.system_tolerance_mw
        if (rows := self._groups.get((kind, contingency))) is not None:
            found = index_of(rows["constraint"], names)
            rows = rows.filter(found >= 0)
            index, cell = rows["index"].to_numpy(), (found[found >= 0], rows["period"].to_numpy() - 1)
            sign = rows["sign"].to_numpy()
            self._flow_mw[index] = flow_mw[cell]
            self._limit_mw[index] = np.where(sign > 0, limit_mw[0][cell], limit_mw[1][cell])
            self._opposite_limit_mw[index] = np.where(sign > 0, limit_mw[1][cell], limit_mw[0][cell])
            self._shifted_mw[index] = np.broadcast_to(shifted_mw, flow_mw.shape)[cell]
            same_side = sign * flow_mw[cell] > 0
            unreported[cell[0][same_side], cell[1][same_side]] = False
        if unreported.any():
            places = f"{kind} " + names + (f" after {contingency}" if contingency else "")
            message = "{flow} MW is over the limit of {limit} MW, and no violation is reported."
            self._day.problems.cells(places, unreported, message, flow=flow_mw, limit=np.where(flow_mw > 0, *limit_mw))

    def with_violations(self, kind: str, names: pl.Series, limit_mw: Floats) -> Floats:
        """These limits, by direction, name and period, plus the violations reported after any contingency."""
        if self._day.is_first_edition or (rows := self._violated.get((kind,))) is None:
            return limit_mw
        found = index_of(rows["constraint"], names)
        rows, reported_mw = rows.filter(found >= 0), np.zeros(limit_mw.shape)
        cell = (rows["sign"].to_numpy() < 0).astype(int), found[found >= 0], rows["period"].to_numpy() - 1
        np.maximum.at(reported_mw, cell, rows["violation_mw"].to_numpy())
        return limit_mw + reported_mw

    def check_rest(self) -> None:
        """Check every reported row, once all flows have been compared."""
        problems, tolerance = self._day.problems, self._day.system_tolerance_mw
        problems.cells(self.rows["place"], ~self.known, "the case has no such limit.")
        rows, flow, limit = self.rows.filter(self.known), self._flow_mw[self.known], self._limit_mw[self.known]
        places, sign = rows["place"], rows["sign"].to_numpy()
        one_sided, hard = ((rows["kind"] == kind).to_numpy() for kind in ("stability", "link"))
        excess = np.maximum(sign * flow - limit, 0.0)
        violation = excess if self._day.is_first_edition else _one_violation_mw(rows, excess, tolerance)
        for column, due in (("flow_mw", flow), ("limit_mw", limit), ("violation_mw", violation)):
            problems.differ(places, column, rows[column].to_numpy(), due, tolerance)
        problems.cells(places, hard & (excess > tolerance), "{flow} MW is over a DC link's firm limit.", flow=flow)
        unknown = ~rows["direction"].is_in(["forward", "reverse"]).to_numpy() | (one_sided & (sign < 0))
        unpriced = rows["shadow_price"].to_numpy() == 0
        against = (
            unpriced & (sign * flow < -tolerance) & (np.abs(flow) > self._opposite_limit_mw[self.known] - tolerance)
        )
        problems.cells(places, unknown | against, "the direction is not the side that binds.")
        factor, price = np.where(hard, np.nan, rows["pricing"].to_numpy()), rows["shadow_price"].to_numpy()
        given = np.where(hard, np.nan, rows["penalty_factor"].to_numpy())
        problems.differ(places, "penalty_factor", given, factor, TOLERANCE_PRICE)
        in_all = rows.select(pl.col("shadow_price").sum().over(ONE_LIMIT)).to_series().to_numpy()
        above = (price if self._day.is_first_edition else in_all) > factor + TOLERANCE_PRICE
        wrong = (price < -TOLERANCE_PRICE) | above
        problems.cells(places, wrong, "shadow_price is {price}, negative or above the penalty factor.", price=price)

    def violation_cost(self) -> Amount:
        rows = self.rows
        return Amount.product(
            rows["violation_mw"].to_numpy(), rows["dispatch"].to_numpy() * self._day.period_h
        ).summed()

    @property
    def earns_rent(self) -> Flags:
        """By row: it is a branch or an interface of the case."""
        return np.asarray(self.known & self.rows["kind"].is_in(["branch", "interface"]).to_numpy())

    def rent(self) -> Amount:
        """By row that `earns_rent`: its shadow price times the flow that injections cause."""
        caused = (self.rows["flow_mw"].to_numpy() - self._shifted_mw) * self.rows["sign"].to_numpy()
        counts = self.earns_rent
        return Amount.product(self.rows["shadow_price"].to_numpy()[counts], caused[counts] * self._day.period_h)

"""What stops a valid case from clearing."""

from dataclasses import replace

import numpy as np
import polars as pl

from clearing.arrays import ever
from clearing.case.case import STORES, Case
from clearing.model.model import Model
from clearing.model.size import check_model_size
from clearing.program.program import Program
from clearing.solve.adapter import Request, solve_mip
from clearing.solve.blocks import by_resource
from clearing.solve.reduction import resources_part
from offersel import Book, Fault
from offersel.tables import Checker

_MUST_GAIN = pl.col("final_mwh").fill_null(0.0) > pl.col("initial_mwh")
_UNREACHABLE = (
    "within its offers it cannot get from {initial_mwh} MWh to {final_mwh} MWh. "
    "Lower final_mwh, or let it charge more or for longer."
)
_LEAKS_AWAY = (
    "it must make up this loss to keep to min_mwh and to end at final_mwh, which by default is initial_mwh, but {why}. "
    "Lower those, or let it charge."
)
_BLOCKED = (
    "no path from its initial state keeps to this limit as well as to its other terms. "
    "Loosen the limit, or change the initial state."
)


def check_clearable(case: Case) -> None:
    """The faults that show without a model."""
    check_model_size(case)
    check = case.book.checker()
    if case.tables["demand"].is_empty() and case.tables["bids"].is_empty():
        check.add(Fault("The case has nothing to serve. Add a demand table with the columns period and mw."))
    first_row_of_each_day = case.tables["offers"].drop_nulls("day").unique("day", keep="first", maintain_order=True)
    if first_row_of_each_day.is_empty() and case.settings.start is None:  # The offers stand on every day tested.
        tested = case.tables["tps_results"].drop_nulls("day")
        first_row_of_each_day = tested.unique("day", keep="first", maintain_order=True)
    message = "a case clears one day, and {day} is a second. Pick one with --day."
    check.rows(first_row_of_each_day.slice(1, 1), pl.lit(True), "day", message)
    if first_row_of_each_day.height == 1 and (starts := case.settings.period_starts()):
        begins = starts[0].date().isoformat()
        message = f"it is for {{day}}, but start is on {begins}. Pick the day to clear with --day, or correct one."
        check.rows(first_row_of_each_day, pl.col("day") != begins, "day", message)
    if (must_charge := _must_charge(case.book)).height:
        _refuse_stores(must_charge.join(case.book.hourly_offers(), on="resource", how="anti"), check)
    check.raise_if_any()


def _must_charge(book: Book) -> pl.DataFrame:
    """The stores that would end too low if they were left idle."""
    idle_mwh = pl.col("initial_mwh") * (1 - pl.col("standing_loss_per_h")) ** (book.periods * book.settings.period_h)
    return book.tables["storage"].filter(
        pl.max_horizontal("min_mwh", pl.coalesce("final_mwh", "initial_mwh")) > idle_mwh
    )


def _refuse_stores(must_charge: pl.DataFrame, check: Checker) -> None:
    check.rows(must_charge, _MUST_GAIN, "final_mwh", _UNREACHABLE)
    check.rows(must_charge, ~_MUST_GAIN, "standing_loss_per_h", _LEAKS_AWAY.format(why="its offers do not let it"))


def check_feasible(model: Model) -> None:
    """The faults that a clearing finds when its search fails, found without a search for the least cost."""
    check_each_resource(model)
    must_draw = _consumers(model).height or _must_charge(model.case.book).height
    if must_draw and solve_mip(_without_costs(model), Request()).x is None:
        check_withdrawals(model)


def _without_costs(model: Model) -> Program:
    return replace(model.dispatch, cost=np.zeros(len(model.dispatch.cost)))


def _consumers(model: Model) -> pl.DataFrame:
    """The generators whose whole range is negative in some period."""
    fleet = model.fleet
    consumes = np.unique(fleet.resource[ever(fleet.offered & (fleet.max_mw < 0))])
    return model.case.book.resources[consumes].filter(kind="generator")


def check_each_resource(model: Model) -> None:
    """Refuse, by name, every resource whose own terms cannot all be met, whatever the market does."""
    check, book, program = model.case.book.checker(), model.case.book, _without_costs(model)
    # Any other is off at first, has no energy to store and is under no family of limits, so it can stay off.
    has_duties = (pl.col("initial_hours") > 0).fill_null(False) | pl.col("kind").is_in(STORES)
    at_risk = book.resources.select(has_duties).to_series().to_numpy(writable=True)
    for family in model.envelope.families:
        at_risk |= model.fleet.by_resource(family.applies).any(axis=1)
    stuck = _stuck(program, np.flatnonzero(at_risk).tolist())

    # A family is the cause if the resource has a path without its rows.
    for column, rows in model.family_rows.items():
        still_stuck = _stuck(_without_rows(program, rows), stuck)
        blocked = book.resources[[resource for resource in stuck if resource not in still_stuck]]
        check.rows(_rows_giving(column, blocked, book), pl.lit(True), column, _BLOCKED)
        stuck = still_stuck

    resources = book.resources[stuck]
    storage = _must_charge(book).join(resources, on="resource", how="semi")
    _refuse_stores(storage, check)
    check.rows(
        resources.join(storage, on="resource", how="anti"),
        pl.lit(True),
        "initial_hours",
        "no path from its initial state keeps to its times, ramps, limits and any stored energy. "
        "Loosen one of them, or change the initial state.",
    )
    check.raise_if_any()


def _stuck(program: Program, resources: list[int]) -> list[int]:
    """Those of these resources whose own rows have no solution."""
    if not resources:
        return []
    alone = resources_part(program, np.isin(program.resource, resources))
    return [int(own.resource[0]) for _, own in by_resource(alone) if solve_mip(own, Request()).x is None]


def _without_rows(program: Program, rows: range) -> Program:
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    return replace(program, row_lower=row_lower, row_upper=row_upper)


def _rows_giving(column: str, resources: pl.DataFrame, book: Book) -> pl.DataFrame:
    """For each of these resources, the first row of the input that fills in the column."""
    table = book.tables["offers" if column in book.tables["offers"].schema else "resources"]
    given = table.drop_nulls(column).join(resources, on="resource", how="semi", maintain_order="left")
    return given.unique("resource", keep="first", maintain_order=True)


def check_withdrawals(model: Model) -> None:
    """Only load can be short, so a day with no solution has resources that must draw what nothing can supply."""
    check = model.case.book.checker()
    supply = "but the resources in its island cannot supply all that must be drawn"
    charges = f"it must charge to reach {{final_mwh}} MWh, {supply}. Lower it, or add supply."
    check.rows(model.case.tables["storage"], _MUST_GAIN, "final_mwh", charges)
    leaks = _LEAKS_AWAY.format(why=supply.removeprefix("but "))
    check.rows(_must_charge(model.case.book), ~_MUST_GAIN, "standing_loss_per_h", leaks)
    consumes = f"it consumes while it must run, {supply}. Let it stop, or add supply."
    check.rows(_consumers(model), pl.lit(True), "status", consumes)
    check.raise_if_any()

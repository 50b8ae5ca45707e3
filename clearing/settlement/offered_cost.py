"""What a dispatch costs, exactly, on the offers that cleared or on cost-based ones."""

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, earlier
from clearing.model.fleet import Fleet
from clearing.model.moves import allowed_moves
from clearing.model.start_costs import hours_off_at_first
from clearing.settlement.cleared import Cleared, ModeAwards


def running_cost(fleet: Fleet, awards: ModeAwards) -> Floats:
    """$ by mode and period: no-load and the area under the curve."""
    return np.asarray(awards.on * (fleet.hourly("no_load_cost") + fleet.curves.area_to(awards.mw)) * fleet.period_h)


def offered_cost(fleet: Fleet, awards: ModeAwards) -> Floats:
    """$ by mode and period: the running cost, and the start or move that led there."""
    unit_was_on = fleet.any_in_unit(_was_on(fleet, awards))[fleet.unit]
    return running_cost(fleet, awards) + _entry_cost(fleet, awards, unit_was_on)


def _entry_cost(fleet: Fleet, awards: ModeAwards, unit_was_on: Flags) -> Floats:
    """$ by mode and period: the start, or the move from another of this fleet's modes."""
    off_h = hours_off(unit_was_on, hours_off_at_first(fleet), fleet.period_h)
    cost = np.where(awards.on & ~unit_was_on, fleet.start_cost(off_h), 0.0)
    moves = allowed_moves(fleet)
    made = _was_on(fleet, awards)[moves.source] & awards.on[moves.target]
    np.add.at(cost, moves.target, moves.cost * made)
    return cost


def _was_on(fleet: Fleet, awards: ModeAwards) -> Flags:
    return earlier(awards.on, 1, fleet.flag("was_on"))


def hours_off(was_on: Flags, off_at_first_h: Floats, period_h: float) -> Floats:
    """How long each row has been off as each period begins. `was_on` says whether it ran in the period before."""
    period = np.arange(was_on.shape[1])
    first_period_off = np.maximum.accumulate(np.where(was_on, period, -1), axis=1)
    has_not_run = first_period_off < 0
    return np.where(has_not_run, off_at_first_h + period * period_h, (period - first_period_off) * period_h)


def cost_schedules_by_total(candidates: pl.DataFrame) -> pl.DataFrame:
    """The cost schedules that have a total, the lowest first. Equal totals keep the screen's order of merit."""
    costs = candidates.filter(pl.col("total_dispatch_cost").is_not_null(), schedule_type="cost")
    return costs.sort("total_dispatch_cost", maintain_order=True).select("resource", "schedule")


def lowest_cost_schedules(candidates: pl.DataFrame) -> pl.DataFrame:
    return cost_schedules_by_total(candidates).unique("resource", keep="first")


def cost_based_cost(cleared: Cleared, cost_by_mode: Floats) -> Floats:
    """$ by resource and period: the same dispatch on the resource's lowest-total cost schedule.

    Where that schedule does not offer the awarded mode and period, the offered `cost_by_mode` stands. So does the
    offered cost of a move out of a mode that it lacks.
    """
    cost = cleared.fleet.by_resource(cost_by_mode)
    schedules = lowest_cost_schedules(cleared.tables["candidates"])
    if schedules.is_empty():
        return cost
    fleet = Fleet.of(cleared.case.book, cleared.case.book.offers_of(schedules))
    awards = ModeAwards.of(fleet, cleared.tables["awards"])
    has_cost_offer = fleet.by_resource(awards.on & fleet.offered) > 0
    left_other_mode = cleared.was_on & (fleet.by_resource(_was_on(fleet, awards)) == 0)
    offered_entry = cost - cleared.fleet.by_resource(running_cost(cleared.fleet, cleared.modes))
    own_entry = fleet.by_resource(_entry_cost(fleet, awards, cleared.was_on[fleet.resource[:, 0]]))
    entry = np.where(left_other_mode, offered_entry, own_entry)
    return np.where(has_cost_offer, fleet.by_resource(running_cost(fleet, awards)) + entry, cost)

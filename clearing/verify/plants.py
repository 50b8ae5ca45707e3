"""Combined cycles: configurations, moves between them, and their components' times."""

import numpy as np
import polars as pl

from clearing.verify.cells import Cells, before, index_of, summed_by
from clearing.verify.day import CONFIGURATION, Day
from clearing.verify.family import families_of
from clearing.verify.history import INSTANT_H, History
from clearing.verify.problems import Flags, Floats, Indices
from clearing.verify.units import HAS_MAX_RUN, MUST_RUN, cannot_start, from_now_on

_MOVE = ["resource", "from_configuration", "to_configuration"]


def check(day: Day) -> None:
    named = day.awards.flags(pl.col("configuration").is_not_null())
    day.problems.cells(day.names, named & ~(day.plant & day.on), "has a configuration, but is not a running plant.")
    if not day.plant.any():
        return
    stays = stays_of(day)
    _check_stays(day, stays)
    _check_moves(day)
    component_resting = check_components(day, stays)
    _check_must_run(day, stays, component_resting)


def _check_stays(day: Day, stays: History) -> None:
    """Arrays are (configuration, period)."""
    problems, offers, table = day.problems, day.configuration_offers, day.configurations
    names = table["resource"] + " in " + table["configuration"]
    stays.check_minimums(names, offers, problems, lapsed=~offers.present | day.waived[day.plant_of])
    stays.check_maximum(names, offers, problems)
    started = stays.on & day.running.starts[day.plant_of]
    problems.cells(names, started & ~table["can_start"].to_numpy()[:, None], "the plant cannot start into it.")
    stopped_by_choice = stays.was_on & (day.running.stops & ~forced_out(day) & ~day.waived)[day.plant_of]
    problems.cells(names, stopped_by_choice & ~table["can_stop"].to_numpy()[:, None], "the plant cannot stop from it.")


def _check_moves(day: Day) -> None:
    made = moves(day)
    place = "{resource}, period {period}: the move from {from_configuration} to {to_configuration} "
    day.problems.rows(made.filter(pl.col("cost").is_null()), place + "is not allowed.")
    hasty = made.filter(pl.col("spent_h") < pl.col("time_h") - INSTANT_H)
    day.problems.rows(hasty, place + "takes {time_h} h, but comes after {spent_h} h.")


def _check_must_run(day: Day, stays: History, component_resting: Flags) -> None:
    """A plant is wrongly off only if some configuration could run now and would never have to stop."""
    offers, plant = day.configuration_offers, day.plant_of
    may_stay = stays.was_on & ~stays.worn_out(offers)
    rested = ~day.running.was_on[plant] & ~stays.resting(offers) & ~component_resting
    may_start = day.configurations["can_start"].to_numpy()[:, None] & rested & ~cannot_start(day, offers, plant)
    never_has_to_stop = ~from_now_on(~offers.present | offers.flags(HAS_MAX_RUN))
    could_run = _any_configuration(day, never_has_to_stop & (may_stay | may_start)) & ~day.waived
    for family in families_of(day):
        could_run &= ~family.may_keep_off()
    must_run = _any_configuration(day, offers.flags(MUST_RUN))
    day.problems.cells(day.names, must_run & could_run & ~day.on, "is off, but is must_run.")


def forced_out(day: Day) -> Flags:
    """Its configuration is no longer offered, or a stay whose end it could not plan has reached the maximum run."""
    stays, offers = stays_of(day), day.configuration_offers
    unplanned = stays.initial_stay | day.is_real_time
    return _any_configuration(day, stays.was_on & (~offers.present | (unplanned & stays.worn_out(offers))))


def moved(day: Day) -> Flags:
    """The plant is not in the configuration of the period before."""
    return _any_configuration(day, stays_of(day).starts)


def moves(day: Day) -> pl.DataFrame:
    """A row for each move made. `cost` is null where it is not allowed."""
    stays = stays_of(day)
    old, period = np.nonzero(stays.stops & (day.on & (day.configuration >= 0))[day.plant_of])
    new = day.configuration[day.plant_of[old], period]
    hot = day.configuration_offers.numbers("hot_start_cost")
    old_hot = np.where(np.isnan(hot), before(hot, np.nan), hot)
    notice_h = day.terms.numbers("initial_notice_h", 0.0)[day.plant_of[old], 0]
    made = pl.DataFrame(
        {
            "resource": day.configurations["resource"].gather(old),
            "period": period + 1,
            "from_configuration": day.configurations["configuration"].gather(old),
            "to_configuration": day.configurations["configuration"].gather(new),
            "spent_h": np.minimum(stays.within_horizon_h[old, period] + notice_h, stays.age_h[old, period]),
            "rise": np.maximum(np.nan_to_num(hot[new, period]) - np.nan_to_num(old_hot[old, period]), 0.0),
        }
    )
    made = made.join(allowed_moves(day), on=_MOVE, how="left")
    return made.with_columns(cost=pl.when("by_default").then("rise").otherwise("cost")).sort("resource", "period")


def allowed_moves(day: Day) -> pl.DataFrame:
    """The listed transitions. A plant with none may move `by_default` where one side has all the other's turbines."""
    listed = day.case.book.tables["transitions"]
    unlisted = day.configurations.join(listed, on="resource", how="anti")
    old = unlisted.select("resource", from_configuration="configuration", old="components")
    new = unlisted.select("resource", to_configuration="configuration", new="components")
    shared = pl.col("old").list.set_intersection("new").list.len()
    nested = old.join(new, on="resource").filter(
        pl.col("from_configuration") != pl.col("to_configuration"),
        (shared == pl.col("old").list.len()) | (shared == pl.col("new").list.len()),
    )
    both = [
        listed.select(*_MOVE, "cost", "time_h", by_default=False),
        nested.select(*_MOVE, time_h=0.0, by_default=True),
    ]
    return pl.concat(both, how="diagonal")


def _any_configuration(day: Day, flags: Flags) -> Flags:
    """From (configuration, period) to (resource, period)."""
    return summed_by(flags.astype(float), day.plant_of, len(day.names)) > 0


def _initial_hours(day: Day, plant: Indices, in_use: Flags, own_h: Floats) -> Floats:
    """Of configurations or components: their own, else the plant's. One that is idle in a running plant has rested."""
    plant_h = day.running.initial_h[plant]
    inherited = np.where(in_use | (plant_h < 0), plant_h, -np.inf)
    return np.where(np.isnan(own_h), inherited, np.where(in_use, 1, -1) * np.abs(own_h))


def stays_of(day: Day) -> History:
    """By configuration. A running plant that names no initial configuration has only one."""
    plant, table = day.plant_of, day.configurations
    given = day.terms.lookup(pl.concat_str("resource", "initial_configuration", separator="\0"), table["key"])[plant]
    own = np.arange(table.height)[:, None]
    in_use = (day.running.initial_h[plant] > 0) & ((given == own) | (given < 0))
    initial_h = _initial_hours(day, plant, in_use, table["initial_hours"].to_numpy()[:, None])
    return History((day.configuration[plant] == own) & day.on[plant], initial_h, day.period_h)


def check_components(day: Day, stays: History) -> Flags:
    """Returns, by configuration, whether one of its components has yet to serve its down time."""
    key = ["resource", "component"]
    in_use = day.schedules.select(pl.col("^(resource|schedule|period)$"))
    rows = day.case.book.components.unique([*key, "schedule"]).join(in_use, on=["resource", "schedule"])
    times = rows.unique(key).sort(key)
    members = day.configurations.select("resource", "configuration", component="components").explode("component")
    members = members.join(times.with_row_index(), on=["resource", "component"])
    component = members["index"].cast(pl.Int64).to_numpy()
    configuration = index_of(members.select(CONFIGURATION).to_series(), day.configurations["key"])

    def in_any(flags: Flags) -> Flags:
        return summed_by(flags[configuration].astype(float), component, times.height) > 0

    plant, terms = index_of(times["resource"], day.names), Cells(times, np.arange(times.height)[:, None])
    if day.is_real_time:
        name = pl.concat_str(key, separator="\0")
        terms = day.hourly(rows, name, times.select(name).to_series())
    initial_h = _initial_hours(day, plant, in_any(stays.initial_h > 0), terms.numbers("initial_hours")[:, :1])
    history = History(in_any(stays.on), initial_h, day.period_h)
    was_forced = np.logical_or.accumulate(forced_out(day), axis=1)[plant]
    lapsed = ~in_any(day.configuration_offers.present) | (history.initial_stay & was_forced)
    if day.is_real_time:  # A run may be cut off at any time, and goes by the times of the schedule that is in use.
        lapsed |= (forced_out(day) | day.waived)[plant] | ~history.short_of(terms.numbers("min_run_h"))
    names = times["resource"] + ", component " + times["component"]
    history.check_minimums(names, terms, day.problems, lapsed=lapsed)
    return summed_by(history.resting(terms)[component].astype(float), configuration, len(day.plant_of)) > 0

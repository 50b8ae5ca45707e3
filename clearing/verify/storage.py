"""Storage and hybrids: direction, stored energy, on-site generation and the energy behind reserves."""

import numpy as np
import polars as pl

from clearing.verify.cells import before
from clearing.verify.day import Day
from clearing.verify.problems import TOLERANCE_MW, Flags, Floats
from offersel.tables import by_period


def check(day: Day) -> None:
    """A resource that is no store has blank (NaN) terms, and so breaks no limit here."""
    available_mw = profile_mw(day)
    onsite_mw = day.awards.numbers("onsite_mw", 0.0)
    battery_mw = day.mw - onsite_mw
    _check_direction(day)
    _check_power(day, available_mw, onsite_mw, battery_mw)
    _check_stored_energy(day, battery_mw)
    _check_backing_of_reserves(day, available_mw - onsite_mw, onsite_mw, battery_mw)


def profile_mw(day: Day) -> Floats:
    """The on-site generation that a hybrid has."""
    profiles = by_period(day.case.book.tables["profiles"], ["resource"], day.periods)
    return day.hourly(profiles, "resource", day.names).numbers("mw", 0.0)


def least_mwh(day: Day) -> Floats:
    """What a store must hold at the end of each period."""
    least = np.broadcast_to(day.store.numbers("min_mwh"), day.mw.shape).copy()
    least[:, -1:] = np.maximum(least[:, -1:], day.store.numbers(pl.coalesce("final_mwh", "initial_mwh")))
    return least


def _check_direction(day: Day) -> None:
    needs_one = day.stores & day.on
    has_one = day.awards.flags(pl.col("direction").is_in(["charge", "discharge"]))
    day.problems.cells(day.names, needs_one & ~has_one, "is running, so its direction should be charge or discharge.")
    stray = day.awards.flags(pl.col("direction").is_not_null()) & ~needs_one
    day.problems.cells(day.names, stray, "has a direction, but is not a running storage or hybrid resource.")


def _check_power(day: Day, available_mw: Floats, onsite_mw: Floats, battery_mw: Floats) -> None:
    problems, names = day.problems, day.names
    problems.exceed(names, onsite_mw, available_mw, "uses {used} MW of on-site generation, but has {limit} MW.")
    problems.cells(names, onsite_mw < -TOLERANCE_MW, "onsite_mw is {mw}, which is negative.", mw=onsite_mw)
    message = "its battery runs at {used} MW, above its power of {limit} MW."
    problems.exceed(names, np.abs(battery_mw), day.store.numbers("power_mw", np.inf), message)


def _check_stored_energy(day: Day, battery_mw: Floats) -> None:
    """stored[t] = retained x stored[t-1] + (charge x efficiency - discharge / efficiency) x hours, within its range."""
    problems, names, store = day.problems, day.names, day.store
    stored_mwh = day.awards.numbers("stored_mwh")
    mwh_per_mwh = np.where(
        battery_mw < 0, store.numbers("charge_efficiency"), 1 / store.numbers("discharge_efficiency")
    )
    carried_mwh = before(stored_mwh, store.numbers("initial_mwh")) * retained(day)
    due_mwh = carried_mwh - battery_mw * mwh_per_mwh * day.period_h
    problems.differ(names, "stored_mwh", stored_mwh, due_mwh, TOLERANCE_MW)
    message = "holds {used} MWh, above its capacity of {limit} MWh."
    problems.exceed(names, stored_mwh, store.numbers("capacity_mwh"), message)
    message = "holds {limit} MWh, but must keep {used} MWh."
    problems.exceed(names, least_mwh(day) * ~day.waived, stored_mwh, message)


def _check_backing_of_reserves(day: Day, spilled_mw: Floats, onsite_mw: Floats, battery_mw: Floats) -> None:
    """A call on every award at once, each for its own sustain time, must not empty or overfill the store.

    A hybrid first uses the generation that it spills, or spills what it uses, and its battery keeps to its power.
    """
    problems, names, store = day.problems, day.names, day.store
    stored_mwh = day.awards.numbers("stored_mwh")
    usable_mwh = (stored_mwh - store.numbers("min_mwh") * ~day.waived) * store.numbers("discharge_efficiency")
    room_mwh = (store.numbers("capacity_mwh") - stored_mwh) / store.numbers("charge_efficiency")
    for serves, site_mw, spare_mwh, message in (
        (day.is_upward, spilled_mw, usable_mwh, "holds {used} MW of reserve, but has energy for {limit} MW."),
        (day.is_downward, onsite_mw, room_mwh, "holds {used} MW of downward reserve, but has room for {limit} MW."),
    ):
        for hours, share in calls(day, serves):
            mean_mw = np.tensordot(share, day.product_mw, axes=1)
            problems.exceed(names, mean_mw, site_mw + spare_mwh / hours, message, where=mean_mw > 0)

    power_mw = store.numbers("power_mw", np.inf)
    message = "holds {used} MW of reserve, but has {limit} MW of unused power and spilled generation."
    holds = day.hybrid & (day.reserve_mw > 0)
    problems.exceed(names, day.reserve_mw, spilled_mw + power_mw - battery_mw, message, where=holds)
    message = "holds {used} MW of downward reserve, but its battery and its generation can give up {limit} MW."
    holds = day.hybrid & (day.down_reserve_mw > 0)
    problems.exceed(names, day.down_reserve_mw, onsite_mw + power_mw + battery_mw, message, where=holds)


def calls(day: Day, serves: Flags) -> list[tuple[float, Floats]]:
    """Each sustain time of these products in hours, with the share of it for which each product is called."""
    hours = day.products["sustain_minutes"].fill_null(60 * day.period_h).to_numpy() / 60 * serves
    return [(each, np.minimum(hours / each, 1.0)) for each in np.unique(hours[hours > 0])]


def retained(day: Day) -> Floats:
    """(resource, 1): the share of stored energy that is left after one period."""
    return np.asarray((1 - day.store.numbers("standing_loss_per_h", 0.0)) ** day.period_h)


def sustained_mw(day: Day, free_mwh: Floats, kept: Floats | float = 1.0) -> Floats:
    """The steady MW through each hour that use no more than `free_mwh` by the end of any of its periods.

    `kept` is the share of what was used earlier that still tells one period later.
    """
    hour = np.arange(day.periods) * day.case.settings.period_minutes // 60
    mw = np.empty(free_mwh.shape)
    for this_hour in (hour == number for number in np.unique(hour)):
        mwh_per_mw = np.cumsum(kept ** np.arange(this_hour.sum()), axis=-1) * day.period_h
        mw[:, this_hour] = (free_mwh[:, this_hour].clip(0.0) / mwh_per_mw).min(axis=1, keepdims=True)
    return mw

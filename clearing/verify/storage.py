"""Storage and hybrids: direction, stored energy, on-site generation and the energy behind reserves."""

import numpy as np
import polars as pl

from clearing.verify.cells import before
from clearing.verify.day import Day
from clearing.verify.problems import TOLERANCE_MW
from offersel.tables import by_period


def check(day: Day) -> None:
    problems, names, store, awards = day.problems, day.names, day.store, day.awards
    directed, due = awards.flags(pl.col("direction").is_in(["charge", "discharge"])), day.stores & day.on
    problems.cells(names, due & ~directed, "is running, so its direction should be charge or discharge.")
    stray = awards.flags(pl.col("direction").is_not_null()) & ~due
    problems.cells(names, stray, "has a direction, but is not a running storage or hybrid resource.")

    profiles = by_period(day.case.book.tables["profiles"], ["resource"], day.periods)
    profile, onsite = day.hourly(profiles, "resource", names).numbers("mw", 0.0), awards.numbers("onsite_mw", 0.0)
    problems.exceed(names, onsite, profile, "uses {used} MW of on-site generation, but has {limit} MW.")
    problems.cells(names, onsite < -TOLERANCE_MW, "onsite_mw is {mw}, which is negative.", mw=onsite)
    battery, power = day.mw - onsite, store.numbers("power_mw", np.inf)
    problems.exceed(names, np.abs(battery), power, "its battery runs at {used} MW, above its power of {limit} MW.")

    stored, delivered = awards.numbers("stored_mwh"), store.numbers("discharge_efficiency")
    gain = np.where(battery < 0, -battery * store.numbers("charge_efficiency"), -battery / delivered) * day.period_h
    problems.differ(names, "stored_mwh", stored, before(stored, store.numbers("initial_mwh")) + gain, TOLERANCE_MW)
    problems.exceed(
        names, stored, store.numbers("capacity_mwh"), "holds {used} MWh, above its capacity of {limit} MWh."
    )
    least = np.broadcast_to(store.numbers("min_mwh"), stored.shape).copy()
    least[:, -1:] = np.maximum(least[:, -1:], store.numbers(pl.coalesce("final_mwh", "initial_mwh")))
    problems.exceed(names, least, stored, "holds {limit} MWh, but must keep {used} MWh.")

    spilled, held = profile - onsite, day.reserve_mw > 0
    backed = spilled + (stored - store.numbers("min_mwh")) * delivered / day.period_h
    problems.exceed(names, day.reserve_mw, backed, "holds {used} MW of reserve, but has energy for {limit} MW.", held)
    message = "holds {used} MW of reserve, but has {limit} MW of unused power and spilled generation."
    problems.exceed(names, day.reserve_mw, spilled + power - battery, message, held & day.hybrid)

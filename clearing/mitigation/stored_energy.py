"""How far the energy in a store lets it move from its award. Arrays are (resource, period)."""

import numpy as np

from clearing.arrays import Floats
from clearing.mitigation.run import UnconstrainedRun
from clearing.model.fleet import Fleet
from clearing.model.store_terms import StoreTerms


def output_range_mw(fleet: Fleet, run: UnconstrainedRun) -> tuple[Floats, Floats]:
    """The lowest and highest net output that the store could hold through the hour. Infinite for other resources.

    It must stay under its capacity, and above the level from which it can still keep to `min_mwh` and `final_mwh`.
    """
    terms = StoreTerms.of(fleet, np.arange(fleet.book.resources.height))
    charged, delivered = terms.gain_h / fleet.hours, fleet.hours / terms.drain_h
    power_mw, profile_mw, retained = terms.power_mw, terms.profile_mw, terms.retained
    spare_mwh = run.stored_mwh - terms.least_mwh(fleet.largest_by_resource(-fleet.min_mw))
    room_mwh = terms.capacity_mwh - run.stored_mwh

    # The drain is the rate at which the store empties, which is negative while it charges.
    battery_mw = run.mw - run.onsite_mw
    drain_mw = np.where(battery_mw > 0, battery_mw / delivered, battery_mw * charged)

    def battery_mw_at(drain_mw: Floats) -> Floats:
        return np.clip(np.where(drain_mw > 0, drain_mw * delivered, drain_mw / charged), -power_mw, power_mw)

    lowest_mw = battery_mw_at(drain_mw - fleet.periods.sustained_mw(room_mwh, retained))
    highest_mw = battery_mw_at(drain_mw + fleet.periods.sustained_mw(spare_mwh, retained)) + profile_mw
    return np.where(terms.is_store, lowest_mw, -np.inf), np.where(terms.is_store, highest_mw, np.inf)

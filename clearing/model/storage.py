"""Stored energy of storage and hybrids, and a hybrid's battery and on-site generation.

Arrays are (unit, period) unless they say otherwise. Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints, earlier
from clearing.model.fleet import Fleet
from clearing.model.reserves import Reserves
from clearing.model.store_terms import StoreTerms
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, INTEGER, Sum


@dataclass(frozen=True, eq=False)
class Stores:
    """Variables. All but `stored` exist for hybrids only."""

    stored: Ints
    """MWh at the end of the period."""
    onsite: Ints
    """MW of on-site generation that are delivered or stored."""
    charge: Ints
    discharge: Ints
    discharging: Ints
    """The battery's direction."""


def add_storage(builder: Builder, fleet: Fleet, chosen: Ints, output: Sum, reserves: Reserves) -> Stores:
    """`output` is by mode and period, and `chosen` is (unit, 1)."""
    rows = _StorageRows(builder, fleet, chosen, output)
    rows.add_range()
    rows.add_balance()
    rows.add_site()
    rows.add_one_period_limits()
    rows.add_backing(reserves)
    rows.add_battery_power(reserves)
    return rows.stores


class _StorageRows:
    """A plain store charges and discharges through its two modes' output, and a hybrid through its battery."""

    def __init__(self, builder: Builder, fleet: Fleet, chosen: Ints, output: Sum) -> None:
        self.builder, self.fleet, self.chosen, self.output = builder, fleet, chosen, output
        self.terms = terms = StoreTerms.of(fleet)
        self.most_charge_mw = np.minimum(terms.power_mw, terms.capacity_mwh / terms.gain_h)
        self.most_discharge_mw = np.minimum(terms.power_mw, terms.capacity_mwh / terms.drain_h)
        resource, hybrid = fleet.unit_resource, terms.is_hybrid
        self.stores = Stores(
            stored=builder.variables("stored[unit,period]", terms.is_store, resource, terms.capacity_mwh),
            onsite=builder.variables("onsite[unit,period]", hybrid, resource, terms.profile_mw),
            charge=builder.variables("charge[unit,period]", hybrid, resource, self.most_charge_mw),
            discharge=builder.variables("discharge[unit,period]", hybrid, resource, self.most_discharge_mw),
            discharging=builder.variables("discharging[unit,period]", hybrid, resource, kind=INTEGER),
        )

    def add_balance(self) -> None:
        """stored[t] = retained x stored[t-1] + charged[t] - drawn[t]    (8.1)"""
        rows = self.builder.equations("stored_energy[unit,period]", self.terms.is_store)
        self.builder.put(rows, self.stores.stored)
        self._put_carried(rows, -1)
        self._put_charged(rows, -1)
        self._put_drawn(rows, 1)

    def add_range(self) -> None:
        """minimum x chosen  <=  stored[t]  <=  capacity x chosen, and at the end also the final level    (8.2)"""
        builder, terms = self.builder, self.terms
        rows = builder.rows("most_stored[unit,period]", terms.is_store, upper=0)
        builder.put(rows, self.stores.stored)
        builder.put(rows, self.chosen, -terms.capacity_mwh)

        least_mwh = np.repeat(terms.min_mwh, self.fleet.shape[1], axis=1)
        least_mwh[:, -1:] = np.maximum(terms.min_mwh, terms.final_mwh)
        rows = builder.rows("least_stored[unit,period]", terms.is_store, upper=0)
        builder.put(rows, self.stores.stored, -1)
        builder.put(rows, self.chosen, least_mwh)

    def add_one_period_limits(self) -> None:
        """Each direction fits in the store without help from the other:

            retained x stored[t-1] + charged[t]  <=  capacity x chosen              (8.3)
            retained x stored[t-1] - drawn[t]    >=  retained x minimum x chosen    (8.4)

        A store that goes one way at a time meets these by (8.1) and (8.2), so they cut off no real dispatch. They stop
        the relaxation, which may mix the directions, from burning energy in a full store or cycling an empty one.
        """
        builder, terms = self.builder, self.terms
        rows = builder.rows("room_to_charge[unit,period]", terms.is_store, upper=0)
        self._put_carried(rows, 1)
        self._put_charged(rows, 1)
        builder.put(rows, self.chosen, -terms.capacity_mwh)

        rows = builder.rows("energy_to_draw[unit,period]", terms.is_store, upper=0)
        self._put_carried(rows, -1)
        self._put_drawn(rows, 1)
        builder.put(rows, self.chosen, terms.retained * terms.min_mwh)

    def add_site(self) -> None:
        """A hybrid has one meter, and its battery goes one way at a time:

        output = onsite + discharge - charge,  with onsite <= profile x chosen                   (8.5)
        charge <= its most x (chosen - discharging),  and discharge <= its most x discharging    (8.6)
        """
        builder, stores, hybrid = self.builder, self.stores, self.terms.is_hybrid
        rows = builder.equations("site_output[unit,period]", hybrid)
        builder.put(rows[self.fleet.unit], self.output)
        builder.put(rows, stores.onsite, -1)
        builder.put(rows, stores.discharge, -1)
        builder.put(rows, stores.charge)

        rows = builder.rows("most_onsite[unit,period]", hybrid, upper=0)
        builder.put(rows, stores.onsite)
        builder.put(rows, self.chosen, -self.terms.profile_mw)

        rows = builder.rows("most_charge[unit,period]", hybrid, upper=0)
        builder.put(rows, stores.charge)
        builder.put(rows, self.chosen, -self.most_charge_mw)
        builder.put(rows, stores.discharging, self.most_charge_mw)

        rows = builder.rows("most_discharge[unit,period]", hybrid, upper=0)
        builder.put(rows, stores.discharge)
        builder.put(rows, stores.discharging, -self.most_discharge_mw)

    def add_backing(self, reserves: Reserves) -> None:
        """Upward reserves need energy for their sustain time, beyond a hybrid's spilled generation. Downward ones need
        room for theirs, beyond the generation that it could spill. For each sustain time S, with `called` the sum of
        each award x the lesser of its own sustain time and S:

            (called up - spilled x S) / discharge efficiency  <=  stored[t] - minimum x chosen    (8.7)
            (called down - onsite x S) x charge efficiency  <=  capacity x chosen - stored[t]     (8.9)

        With no on-site generation, the row of the longest time implies the rest.
        """
        builder, fleet, terms, needs = self.builder, self.fleet, self.terms, reserves.requirements

        def add_rows(stem: str, serves: Flags, sustain_h: float, mwh_per_mwh: Floats) -> Ints:
            called = reserves.weighted(np.minimum(needs.sustain_h, sustain_h) * serves)
            needed = terms.is_hybrid | (terms.is_store & (sustain_h == needs.sustain_h[serves].max()))
            name = f"{stem}_{60 * sustain_h:g}_min[unit,period]"
            rows = builder.rows(name, needed & fleet.any_in_unit(called.has_terms()), upper=0)
            builder.put(rows[fleet.unit], called, mwh_per_mwh[fleet.unit])
            return rows

        drawn_per_mwh, stored_per_mwh = terms.drain_h / fleet.hours, terms.gain_h / fleet.hours
        for sustain_h in np.unique(needs.sustain_h[needs.upward]):
            rows = add_rows("reserve_energy", needs.upward, sustain_h, drawn_per_mwh)
            builder.put(rows, self.chosen, terms.min_mwh - terms.profile_mw * sustain_h * drawn_per_mwh)
            builder.put(rows, self.stores.onsite, sustain_h * drawn_per_mwh)
            builder.put(rows, self.stores.stored, -1)
        for sustain_h in np.unique(needs.sustain_h[needs.downward]):
            rows = add_rows("reserve_room", needs.downward, sustain_h, stored_per_mwh)
            builder.put(rows, self.stores.onsite, -sustain_h * stored_per_mwh)
            builder.put(rows, self.stores.stored)
            builder.put(rows, self.chosen, -terms.capacity_mwh)

    def add_battery_power(self, reserves: Reserves) -> None:
        """A hybrid's reserves come from its on-site generation and its battery's power:

        output + upward reserves  <=  (profile + power) x chosen    (8.8)
        downward reserves - output  <=  power x chosen              (8.10)
        """
        builder, fleet, terms = self.builder, self.fleet, self.terms
        has_limit = terms.is_hybrid & np.isfinite(terms.power_mw)
        for direction, awards, sign, most_mw in (
            ("up", reserves.upward, 1, terms.profile_mw + terms.power_mw),
            ("down", reserves.downward, -1, terms.power_mw),
        ):
            holds = has_limit & fleet.any_in_unit(awards.has_terms())
            rows = builder.rows(f"reserve_power_{direction}[unit,period]", holds, upper=0)
            builder.put(rows[fleet.unit], awards)
            builder.put(rows[fleet.unit], self.output, sign)
            builder.put(rows, self.chosen, -most_mw)

    def _put_carried(self, rows: Ints, sign: int) -> None:
        """MWh brought into each period: what is retained of stored[t-1], or of the initial level x chosen."""
        retained = sign * self.terms.retained
        self.builder.put(rows, earlier(self.stores.stored, 1, ABSENT), retained)
        self.builder.put(rows[:, :1], self.chosen, retained[:, :1] * self.terms.initial_mwh)

    def _put_charged(self, rows: Ints, sign: int) -> None:
        """MWh that charging adds in each period. A charging mode's output is negative."""
        fleet, gain_h = self.fleet, sign * self.terms.gain_h
        self.builder.put(self._by_plain_mode(rows), self.output, -gain_h[fleet.unit] * fleet.is_charging)
        self.builder.put(rows, self.stores.charge, gain_h)

    def _put_drawn(self, rows: Ints, sign: int) -> None:
        """MWh that discharging takes in each period."""
        fleet, drain_h = self.fleet, sign * self.terms.drain_h
        self.builder.put(self._by_plain_mode(rows), self.output, drain_h[fleet.unit] * ~fleet.is_charging)
        self.builder.put(rows, self.stores.discharge, drain_h)

    def _by_plain_mode(self, rows: Ints) -> Ints:
        """(mode, period): the row of the mode's unit, unless that is a hybrid."""
        return np.where(self.terms.is_hybrid, ABSENT, rows)[self.fleet.unit]

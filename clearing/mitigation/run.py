"""The unconstrained run as the test reads it, and as a result keeps it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Array, Flags, Floats, Ints, positions, sum_by
from clearing.model.fleet import Fleet
from clearing.model.model import Model
from clearing.program.program import values

_DECIMALS = 6
"""As in a result's files. The test reads the rounded figures, so that anyone can repeat it from the files."""


@dataclass(frozen=True, eq=False)
class UnconstrainedRun:
    model: Model
    on: Flags
    """By resource and period, as are the next five."""
    configuration: Ints
    """The position of a running plant's configuration among the book's, or -1."""
    mw: Floats
    stored_mwh: Floats
    onsite_mw: Floats
    energy_price: Floats
    bid_mw: Floats
    """By bid and period, negative for a buyer."""
    imbalance_mw: Floats
    """By bus and period: shortage less surplus."""
    link_mw: Floats

    @classmethod
    def of(cls, model: Model, x: Floats, island_price: Floats) -> "UnconstrainedRun":
        fleet, network, balance = model.fleet, model.network, model.balance
        mode_on = values(x, model.commitment.status.on)
        configuration = fleet.by_resource(mode_on.round() * (fleet.kept(configuration_of) + 1)) - 1

        def by_resource(columns_by_unit: Ints) -> Floats:
            return sum_by(fleet.unit_resource[:, 0], values(x, columns_by_unit), len(network.resource_bus))

        return cls(
            model=model,
            on=fleet.by_resource(mode_on) > 0.5,
            configuration=configuration.astype(int),
            mw=fleet.by_resource(model.energy.output.value(x)).round(_DECIMALS),
            stored_mwh=by_resource(model.stores.stored).round(_DECIMALS),
            onsite_mw=by_resource(model.stores.onsite).round(_DECIMALS),
            energy_price=island_price[network.island[network.resource_bus]].round(_DECIMALS),
            bid_mw=values(x, model.bids.injected).round(_DECIMALS),
            imbalance_mw=(values(x, balance.shortage) - values(x, balance.surplus)).round(_DECIMALS),
            link_mw=values(x, balance.link_flow).round(_DECIMALS),
        )

    @property
    def points_mw(self) -> Floats:
        """What the grid sees: the injection at each bus before fixed load, then each resource's, then each link's."""
        network, buses = self.model.network, len(self.model.network.buses)
        imports_mw = sum_by(network.link_to, self.link_mw, buses) - sum_by(network.link_from, self.link_mw, buses)
        at_buses_mw = self._at_buses(self.mw, self.bid_mw) + self.imbalance_mw + imports_mw
        return np.vstack([at_buses_mw, self.mw, self.link_mw])

    @property
    def generation_mw(self) -> Floats:
        """By bus and period: what resources, increment offers and negative loads put in."""
        fixed_injection_mw = np.maximum(-self.model.network.demand_mw, 0.0)
        return self._at_buses(np.maximum(self.mw, 0.0), np.maximum(self.bid_mw, 0.0)) + fixed_injection_mw

    def _at_buses(self, resource_mw: Floats, bid_mw: Floats) -> Floats:
        network = self.model.network
        bus = np.concatenate([network.resource_bus, positions(self.model.bids.names["bus"], network.buses)])
        return sum_by(bus, np.vstack([resource_mw, bid_mw]), len(network.buses))

    def as_table(self) -> pl.DataFrame:
        """A row for each resource and period, and for each bid, imbalance, link flow and loss that is not zero."""
        book, network = self.model.case.book, self.model.network
        resources = _rows(
            "resource",
            book.resources["resource"],
            np.ones_like(self.on),
            on=self.on,
            configuration=self.configuration,
            mw=self.mw,
            stored_mwh=self.stored_mwh,
            onsite_mw=self.onsite_mw,
            energy_price=self.energy_price,
        )
        configurations = book.configurations["configuration"].extend_constant(None, 1)
        resources = resources.with_columns(configurations.gather(resources["configuration"]))
        others = (
            ("bid", self.model.bids.names["bid"], self.bid_mw),
            ("imbalance", network.buses, self.imbalance_mw),
            ("link", network.links["branch"], self.link_mw),
            ("loss", network.buses, network.losses.load_mw.round(_DECIMALS)),
        )
        return pl.concat(
            [resources, *(_rows(kind, names, mw != 0, mw=mw) for kind, names, mw in others)], how="diagonal"
        )


def configuration_of(fleet: Fleet) -> Ints:
    """By mode, shaped to broadcast over periods: the position of its configuration among the book's, or -1."""
    known = fleet.book.configurations.select("resource", "configuration").with_row_index("position")
    modes = fleet.modes.join(known, on=["resource", "configuration"], how="left", maintain_order="left")
    return modes["position"].cast(pl.Int64).fill_null(-1).to_numpy()[:, None]


def _rows(kind: str, names: pl.Series, where: Flags, **columns: Array) -> pl.DataFrame:
    row, period = np.nonzero(where)
    cells = {name: array[row, period] for name, array in columns.items()}
    return pl.DataFrame({"name": names.gather(row), "period": period + 1, **cells}).with_columns(kind=pl.lit(kind))

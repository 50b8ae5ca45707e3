"""Minimum run and down times of a plant's turbines, which hold across its moves.

Arrays are (component, period) unless they say otherwise. Only components that have a minimum time are modelled.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, sum_by
from clearing.model.commitment import Commitment
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet, labels
from clearing.model.moves import allowed_moves
from clearing.model.status import add_status
from clearing.model.times import Times
from clearing.program.builder import Builder
from clearing.program.program import IMPLIED

_KEY = ["resource", "schedule", "component"]


@dataclass(frozen=True, eq=False)
class _Components:
    rows: pl.DataFrame
    """A row for each component of each unit, with the unit's columns."""
    member: Ints
    """With `member_mode`, the pairs of a component and a configuration that has it."""
    member_mode: Ints

    @classmethod
    def of(cls, fleet: Fleet) -> "_Components | None":
        timed = fleet.book.components.filter(pl.max_horizontal("min_run_h", "min_down_h") > 0).unique(_KEY)
        if timed.is_empty():
            return None
        rows = (
            timed.select(*_KEY, "min_run_h", "min_down_h", own_hours="initial_hours")
            .join(fleet.units, on=["resource", "schedule"])
            .sort(_KEY)
            .with_row_index("position")
        )
        in_modes = fleet.modes.select("resource", "schedule", "mode", component="components").explode("component")
        pairs = in_modes.join(rows.select(*_KEY, "position"), on=_KEY).sort("position", "mode")
        member, member_mode = (pairs[column].to_numpy().astype(int) for column in ("position", "mode"))
        return cls(rows=rows, member=member, member_mode=member_mode)

    @property
    def unit(self) -> Ints:
        return self.rows["unit"].to_numpy()

    def term(self, column: str) -> Floats:
        """(component, 1), with NaN for a blank."""
        return self.rows[column].to_numpy()[:, None]

    def in_any_mode(self, by_mode: Flags) -> Flags:
        return sum_by(self.member, by_mode[self.member_mode], self.rows.height) > 0


def add_components(builder: Builder, envelope: Envelope, commitment: Commitment) -> None:
    """Each component has a status and minimum times of its own, as in (2.2) to (2.4). For each period:

    its on = sum of on over the configurations that have it                        (2.9)
    its enter = sum of their starts from offline + sum of the moves that add it    (2.10)
    """
    fleet = envelope.fleet
    if (components := fleet.kept(_Components.of)) is None:
        return
    times = _times(components, envelope)
    builder.label("component", lambda: labels(components.rows, *_KEY))
    status = add_status(
        builder,
        "component",
        times,
        fleet.unit_resource[components.unit],
        commitment.chosen[components.unit],
        kind=IMPLIED,
        may_enter=times.rested,
        may_leave=np.ones_like(times.offered),
    )

    rows = builder.equations("component_on[component,period]", times.offered)
    builder.put(rows, status.on, -1)
    builder.put(rows[components.member], commitment.status.on[components.member_mode])

    rows = builder.equations("component_enter[component,period]", times.offered)
    builder.put(rows, status.enter, -1)
    builder.put(rows[components.member], commitment.from_off[components.member_mode])
    added, move = fleet.kept(_moves_that_add)
    builder.put(rows[added], commitment.move[move])


def _times(components: _Components, envelope: Envelope) -> Times:
    """A component shares its plant's history, unless it gives its own or was idle in a running plant."""
    fleet = envelope.fleet
    offered = components.in_any_mode(fleet.offered)
    was_on = components.in_any_mode(envelope.times.was_on)
    min_run_h = np.nan_to_num(components.term("min_run_h")) * offered
    min_down_h = np.nan_to_num(components.term("min_down_h")) * offered

    plant_h = fleet.resource_term("initial_hours", np.nan)[fleet.unit_resource[components.unit, 0]]
    own_h = fleet.component_hours(components.rows)
    idle_h = np.where(plant_h < 0, -plant_h, np.inf)
    history_h = np.where(np.isnan(own_h), np.where(was_on, plant_h, idle_h), np.abs(own_h))

    # The initial duty lapses when the initial configuration is forced to end: count the excess as already served.
    ends = fleet.any_in_unit(envelope.forced_end)[components.unit]
    until_end_h = np.where(ends.any(axis=1), fleet.periods.begins_h[ends.argmax(axis=1)], np.inf)[:, None]
    history_h = np.where(was_on, np.maximum(history_h, min_run_h[:, :1] - until_end_h), history_h)
    return Times(
        offered=offered,
        min_run_h=min_run_h,
        min_down_h=min_down_h,
        was_on=was_on,
        history_h=history_h,
        initial_min_run_h=min_run_h[:, :1] * ~envelope.is_released(fleet.unit_resource[components.unit]),
        periods=fleet.periods,
    )


def _moves_that_add(fleet: Fleet) -> tuple[Ints, Ints]:
    """The pairs of a component and a move whose new configuration has it, and whose old one does not."""
    components, moves = fleet.kept(_Components.of), allowed_moves(fleet)
    assert components is not None
    arcs = pl.DataFrame({"source": moves.source, "target": moves.target}).with_row_index("move")
    members = pl.DataFrame({"component": components.member, "mode": components.member_mode})
    arriving = arcs.join(members.rename({"mode": "target"}), on="target")
    adding = arriving.join(members.rename({"mode": "source"}), on=["component", "source"], how="anti")
    return adding["component"].to_numpy(), adding["move"].to_numpy()

"""The periods in which a unit must be on: by its status, by an earlier commitment, or as it needs no commitment."""

import numpy as np

from clearing.arrays import Flags, Ints, ever
from clearing.model.commitment import Commitment
from clearing.model.envelope import Envelope
from clearing.program.builder import Builder
from clearing.program.program import INTEGER


def add_must_run(builder: Builder, envelope: Envelope, commitment: Commitment) -> Ints:
    """For each unit and each period in which it must run:

        sum of on over its modes + must_run_slack  >=  chosen    (6.1)

    Where an earlier commitment holds it, only the modes that honour the commitment count.

    Returns `must_run_slack`, by unit and period. It costs nothing, so before the search it must be held to the fewest
    periods that the unit's own limits force it to miss.
    """
    fleet, on = envelope.fleet, commitment.status.on
    held = envelope.held & (on >= 0)
    is_held = fleet.any_in_unit(held)
    obliged = is_held | fleet.any_in_unit((envelope.must_run | envelope.needs_no_commitment) & (on >= 0))
    may_miss = obliged & (_may_be_kept_off(envelope) | ever(is_held))
    slack = builder.variables("must_run_slack[unit,period]", may_miss, fleet.unit_resource, kind=INTEGER)
    rows = builder.rows("must_run[unit,period]", obliged, lower=0)
    builder.put(rows[fleet.unit], on, held | ~is_held[fleet.unit])
    builder.put(rows, slack)
    builder.put(rows, commitment.chosen, -1)
    return slack


def _may_be_kept_off(envelope: Envelope) -> Flags:
    """(unit, 1). False must imply that it can be on in every period in which it has an `on` variable."""
    fleet = envelope.fleet
    has_gap_in_offers = ever(~fleet.offered)
    is_ramped = np.isfinite(envelope.ramp_rate_mw("up")) | np.isfinite(envelope.ramp_rate_mw("down"))
    in_doubt = has_gap_in_offers & ((envelope.times.rest > 1) | ~envelope.may_stop)
    in_doubt |= fleet.is_plant  # Its moves and components may leave no way through.
    in_doubt |= fleet.is_store & (is_ramped | ~envelope.needs_no_commitment)  # It may run out of energy or of room.
    for family in envelope.families:
        in_doubt |= family.applies
    return fleet.any_in_unit(ever(in_doubt))

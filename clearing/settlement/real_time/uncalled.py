"""A fast-start unit that was scheduled day-ahead, and that the operator left off in real time."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, earlier, stretch_total
from clearing.model.envelope import Envelope
from clearing.settlement.cleared import ModeAwards
from clearing.settlement.offered_cost import running_cost
from clearing.settlement.real_time.markets import Markets


@dataclass(frozen=True, eq=False)
class Uncalled:
    """Arrays are (resource, interval), and zero for every other unit and interval."""

    where: Flags
    mw: Floats
    """Its day-ahead MW, as far as it still offers them."""
    credit: Floats
    """$, before any limit on its output is counted."""

    @classmethod
    def of(cls, markets: Markets) -> "Uncalled":
        """The credit is the greatest of zero and

        mw x (real-time LMP - day-ahead LMP): the loss on buying its award back
        mw x real-time LMP - the cost of running - what it earned from offline reserve: the profit that it missed
        """
        real_time, fleet, scheduled = markets.real_time, markets.real_time.fleet, markets.day_ahead_modes
        left_off = scheduled.on & fleet.offered & Envelope(fleet).fast_start & ~real_time.on[fleet.resource[:, 0]]
        missed = ModeAwards(on=left_off, mw=np.where(left_off, np.minimum(scheduled.mw, fleet.max_mw), 0.0))
        where, mw = fleet.by_resource(left_off) > 0, fleet.by_resource(missed.mw)

        mwh = mw * markets.interval_h
        buy_back_loss = mwh * (real_time.lmp - markets.scheduled(markets.day_ahead.lmp))
        cost = fleet.by_resource(running_cost(fleet, missed)) + _saved_start_cost(markets)
        missed_profit = mwh * real_time.lmp - cost - (real_time.revenue - real_time.running_cost)
        return cls(
            where=where,
            mw=mw,
            credit=np.where(where, np.maximum(np.maximum(buy_back_loss, missed_profit), 0.0), 0.0),
        )


def _saved_start_cost(markets: Markets) -> Floats:
    """$ by resource and interval: an even share of a day-ahead run's start and moves, if it ran in none of that run."""
    scheduled = markets.spread(markets.day_ahead.on)
    begins = scheduled != earlier(scheduled, 1, False)
    ran = stretch_total(markets.on, begins) > 0
    share = stretch_total(markets.day_ahead_switching_cost, begins) / stretch_total(np.ones(ran.shape), begins)
    return np.asarray((share * ~ran)[:, : markets.intervals])

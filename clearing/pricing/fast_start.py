"""Fast-start pricing: a share of a committed fast-start unit may run, and bears that share of its fixed costs.

The unit stays in the model as committed, so its ramps and other limits hold its output above eco-min. These rows say
what that output costs, and take out the part of eco-min that does not run. In each period of a run:

    output = eco-min x (share + capped share) + the pieces of its curve + capped MW above eco-min
    each piece <= its width x share
    the pieces + upward reserves <= (eco-max - eco-min) x share
    capped MW above eco-min <= (eco-max - eco-min) x capped share
    share + capped share <= 1
    started[t] >= share[t] - share[t-1]
    the sum of started over the minimum runs that still last at t <= share[t]
    share[t - minimum down time] + the sum of started since <= 1

The share pays no-load, and each rise in it pays the start. The capped share pays neither, and asks the price-setting
cap for every MW. The unit therefore never counts for more than the cap.

In real time the start is spread over the minimum run and paid with no-load, so there is no `started`.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints, earlier
from clearing.dispatch.draft import Draft
from clearing.dispatch.fixed_commitment import FixedCommitment
from clearing.model.curves import Curves, Pieces, pieces
from clearing.program.program import ABSENT, values
from clearing.solve.convex.program import AT_LIMIT


def fractional_modes(fixed: FixedCommitment) -> Flags:
    """By mode and period: the fast-start units that run by the operator's choice, and not by a duty of their own."""
    fleet, envelope = fixed.model.fleet, fixed.model.envelope
    return np.asarray(fixed.running & envelope.fast_start & ~envelope.runs_by_duty & (fleet.min_mw >= 0))


@dataclass(frozen=True, eq=False)
class Loading:
    """By piece of a curve: the last solution's share, and how far that share filled the piece.

    A share u that holds a MW on a sloped piece pays slope x a^2 / 2u for the slope, which is not a quadratic. It is
    replaced by its second-order expansion about this loading, until the loading no longer moves: Newton's method.
    """

    share: Floats
    filled_mw: Floats
    """For each unit of the share."""


@dataclass(frozen=True, eq=False)
class FastStart:
    """The variables, by mode and period unless they say otherwise."""

    unused: Ints
    """1 less the share."""
    capped_share: Ints
    capped_above_min: Ints
    piece: Pieces
    piece_mw: Ints
    """By piece."""
    sloped: Ints
    """The pieces with a slope, and for each its MW beyond what `loading` gives the share."""
    beyond_mw: Ints
    loading: Loading

    def loading_of(self, x: Floats) -> Loading:
        """That of a solution. Where the share is zero, the last one stands."""
        share = 1 - values(x, self.unused)[self.piece.mode, self.piece.period]
        runs = share > AT_LIMIT
        filled_mw = np.where(runs, x[self.piece_mw] / np.maximum(share, AT_LIMIT), self.loading.filled_mw)
        width_mw = self.piece.to_mw - self.piece.from_mw
        return Loading(share=np.where(runs, share, self.loading.share), filled_mw=np.clip(filled_mw, 0.0, width_mw))

    def price_error(self, x: Floats) -> float:
        """$/MWh: the most by which the expansion misses the cost of one more MW, or of more share, at this solution."""
        piece, old, new = self.piece, self.loading, self.loading_of(x)
        moved_mw = np.abs(new.filled_mw - old.filled_mw)
        of_mw = piece.slope * moved_mw * np.abs(1 - new.share / old.share)
        of_share = piece.slope * moved_mw**2 / 2 / np.maximum(piece.from_mw + new.filled_mw, moved_mw + AT_LIMIT)
        error = of_mw + of_share
        return float(error.max(initial=0.0))

    def recentred(self, x: Floats) -> Floats:
        """A solution under an earlier loading, as one under this."""
        x, piece, sloped = x.copy(), self.piece, self.sloped
        share = 1 - x[self.unused[piece.mode[sloped], piece.period[sloped]]]
        x[self.beyond_mw] = x[self.piece_mw[sloped]] - self.loading.filled_mw[sloped] * share
        return x


def add_fast_start(draft: Draft, curves: Curves, where: Flags, loading: Loading | None) -> FastStart:
    """With no `loading`, a likely one is taken. Rows hold `unused`, which is zero at the awards."""
    fixed, model = draft.fixed, draft.fixed.model
    fleet, hours = model.fleet, model.fleet.hours
    mode, period = np.nonzero(where)
    min_mw, range_mw = fleet.min_mw[where], (fleet.max_mw - fleet.min_mw)[where]
    piece = pieces(curves, fleet.min_mw, fleet.max_mw, where)
    awarded_mw = piece.filled_mw(model.energy.output.value(draft.model_x))
    minimum_dollars = draft.model_cost[model.commitment.status.on[where]]
    cell = _laid_out(where, np.arange(len(mode)))[piece.mode, piece.period]
    width_mw, slope_cost = piece.to_mw - piece.from_mw, piece.slope * hours[piece.period]
    if (start_dollars := model.envelope.spread_start_dollars(where)) is not None:
        minimum_dollars = minimum_dollars + start_dollars[where]
    if loading is None:
        efficient_mw = _efficient_mw(piece, cell, minimum_dollars / hours[period])
        loading = Loading(share=np.ones(len(cell)), filled_mw=np.maximum(awarded_mw, efficient_mw))

    tangent_dollars = np.bincount(cell, slope_cost * loading.filled_mw**2 / 2, len(mode))
    draft.fixed_cost -= float(tangent_dollars.sum())
    unused = draft.variables(period, upper=1.0, start=0.0, cost=tangent_dollars - minimum_dollars)
    price_cap = draft.fixed.model.case.settings.price_cap
    capped_share = draft.variables(period, upper=1.0, start=0.0, cost=price_cap * min_mw * hours[period])
    capped_above_min = draft.variables(period, upper=range_mw, start=0.0, cost=price_cap * hours[period])
    piece_cost = piece.price * hours[piece.period] + slope_cost * loading.filled_mw
    piece_mw = draft.variables(piece.period, upper=width_mw, start=awarded_mw, cost=piece_cost)
    draft.inject(unused, fleet.resource[mode, 0], period, -min_mw)
    draft.inject(capped_share, fleet.resource[mode, 0], period, min_mw)

    floor_mw = fixed.lowest_mw[where] - min_mw
    above_min = draft.rows(len(mode), lower=floor_mw, upper=floor_mw)
    draft.put(above_min[cell], piece_mw)
    draft.put(above_min, capped_above_min)
    draft.put(above_min, fixed.rise[where], -1.0)
    within_piece = draft.rows(len(cell), upper=width_mw)
    draft.put(within_piece, piece_mw)
    draft.put(within_piece, unused[cell], width_mw)
    reserves = model.reserves.online[model.reserves.requirements.upward][:, where]
    headroom = draft.rows(len(mode), upper=range_mw)
    draft.put(headroom[cell], piece_mw)
    draft.put(headroom, fixed.column_of(reserves))
    draft.put(headroom, unused, range_mw)
    capped_range = draft.rows(len(mode), upper=0.0)
    draft.put(capped_range, capped_above_min)
    draft.put(capped_range, capped_share, -range_mw)
    one_unit = draft.rows(len(mode), upper=0.0)
    draft.put(one_unit, capped_share)
    draft.put(one_unit, unused, -1.0)
    if start_dollars is None:
        _add_starts(draft, _laid_out(where, unused))

    sloped = np.flatnonzero(piece.slope)
    filled_mw = loading.filled_mw[sloped]
    beyond_mw = draft.variables(
        piece.period[sloped],
        lower=-np.inf,
        upper=np.inf,
        start=0.0,
        curvature=(slope_cost / loading.share)[sloped],
    )
    beyond = draft.rows(len(sloped), lower=filled_mw, upper=filled_mw)
    draft.put(beyond, piece_mw[sloped])
    draft.put(beyond, unused[cell[sloped]], filled_mw)
    draft.put(beyond, beyond_mw, -1.0)
    return FastStart(
        unused=_laid_out(where, unused),
        capped_share=_laid_out(where, capped_share),
        capped_above_min=_laid_out(where, capped_above_min),
        piece=piece,
        piece_mw=piece_mw,
        sloped=sloped,
        beyond_mw=beyond_mw,
        loading=loading,
    )


def _efficient_mw(piece: Pieces, cell: Ints, minimum_dollars_per_h: Floats) -> Floats:
    """By sloped piece: how far it is filled where the unit's average cost is least. A part of a unit runs there.

    There its price x its output is its cost. For y MW on a piece, with the cost and the price at the piece's start:

        slope x (y^2 / 2 + from x y) = cost - price x from
    """
    width_mw = piece.to_mw - piece.from_mw
    whole_dollars = width_mw * (piece.price + piece.slope * width_mw / 2)
    before_dollars = np.cumsum(whole_dollars) - whole_dollars
    cost_dollars = minimum_dollars_per_h[cell] + before_dollars - before_dollars[np.searchsorted(cell, cell)]
    loss_dollars = np.maximum(cost_dollars - piece.price * piece.from_mw, 0.0)
    squared = np.divide(2 * loss_dollars, piece.slope, out=np.zeros(len(cell)), where=piece.slope > 0)
    return np.asarray(np.minimum(np.sqrt(piece.from_mw**2 + squared) - piece.from_mw, width_mw))


def _laid_out(where: Flags, indices: Ints) -> Ints:
    laid_out = np.full(where.shape, ABSENT)
    laid_out[where] = indices
    return laid_out


def _add_starts(draft: Draft, unused_by_mode: Ints) -> None:
    """The rows that hold `started`. Arrays are (resource, period), so that a plant's run goes on across its moves."""
    fixed, fleet, times = draft.fixed, draft.fixed.model.fleet, draft.fixed.model.envelope.times
    periods = np.arange(fleet.shape[1])

    def of_running_mode(by_mode: Floats | Ints) -> Floats:
        return fleet.by_resource(np.where(fixed.running, by_mode, 0))

    unused = of_running_mode(unused_by_mode + 1).astype(int) - 1
    on = (fleet.by_resource(fixed.running) > 0) & (unused >= 0).any(axis=1, keepdims=True)
    initial_h = fleet.book.resources["initial_hours"].fill_null(-np.inf).to_numpy()[:, None]
    begins = on & ~earlier(on, 1, initial_h > 0)
    first_period = np.maximum.accumulate(np.where(begins, periods, -1), axis=1)
    last_on = np.maximum.accumulate(np.where(on, periods, -1), axis=1)
    never_ran_h = np.maximum(-initial_h, 0.0) + periods * fleet.period_h
    off_h = np.where(earlier(last_on, 1, -1) < 0, never_ran_h, (periods - 1 - earlier(last_on, 1, -1)) * fleet.period_h)
    off_before_run_h = np.where(first_period < 0, 0.0, np.take_along_axis(off_h, np.maximum(first_period, 0), axis=1))
    start_dollars = of_running_mode(fleet.start_cost(off_before_run_h[fleet.resource[:, 0]]))

    started = _laid_out(on, draft.variables(np.nonzero(on)[1], upper=1.0, start=begins[on], cost=start_dollars[on]))
    draft.fixed_cost -= float(start_dollars[begins].sum())
    rise = draft.rows(np.count_nonzero(on), lower=begins[on])
    draft.put(rise, started[on])
    draft.put(rise, unused[on])
    draft.put(rise, earlier(unused, 1, ABSENT)[on], -1.0)

    hold = of_running_mode(times.hold).astype(int)
    still_held = np.zeros_like(on)
    for lag in range(1, hold[on].max(initial=0)):
        still_held |= earlier(on & (hold > lag), lag, False)
    minimum_run = _laid_out(on | still_held, draft.rows(np.count_nonzero(on | still_held), upper=on[on | still_held]))
    draft.put(minimum_run, unused)
    for lag in range(hold[on].max(initial=0)):
        draft.put(earlier(minimum_run, -lag, ABSENT), started, hold > lag)

    # A window that would reach back beyond its run begins with the run: from nothing, or from a whole initial run.
    rest = np.minimum(of_running_mode(times.rest).astype(int), periods + 1 - np.maximum(first_period, 0))
    ran_before = periods - rest >= first_period
    minimum_down = _laid_out(on, draft.rows(np.count_nonzero(on), upper=~ran_before[on]))
    for lag in range(rest[on].max(initial=0)):
        draft.put(minimum_down, earlier(started, lag, ABSENT), rest > lag)
        draft.put(minimum_down, earlier(unused, lag + 1, ABSENT), -1.0 * (ran_before & (rest == lag + 1)))

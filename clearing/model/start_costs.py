"""Hot, intermediate and cold starts, by matching each start with the stop before it.

A start pays as if the unit had been off all along, and a match with a recent stop refunds the difference. This is the
matching formulation of Knueven, Ostrowski and Watson (2020). Arrays are (mode, period) unless they say otherwise.
Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints, earlier, ever, lagged
from clearing.model.commitment import Commitment
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.start_matches import Queue, StartMatches
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, IMPLIED

_MOST_PAIRS = 12
"""Where a start could be matched with more stops than this, a queue of stops takes fewer variables than pairs do."""
_NO_REFUND = 1e-9
"""$. A refund of no more than this gets no variable."""


def hours_off_at_first(fleet: Fleet) -> Floats:
    """(mode, 1): how long its unit had been off before period 1. Zero if it was on, and infinite if not given."""
    return np.maximum(-fleet.term("initial_hours", -np.inf), 0.0)


def add_start_costs(builder: Builder, envelope: Envelope, commitment: Commitment) -> StartMatches:
    """A mode's matches are pairs of a start and a stop or, where there would be many pairs, a queue for each tier."""
    fleet, tiers = envelope.fleet, envelope.fleet.start_tiers
    may_start = commitment.from_off >= 0
    longest_off_h = hours_off_at_first(fleet) + fleet.periods.begins_h
    full_cost = fleet.start_cost(longest_off_h)
    builder.charge(commitment.from_off, full_cost)

    hot_is_dearer = (tiers.hot_cost > np.minimum(tiers.warm_cost, tiers.cold_cost)) & (tiers.to_warm_h > 0)
    warm_is_dearer = (tiers.warm_cost > tiers.cold_cost) & (tiers.to_cold_h > tiers.to_warm_h)
    must_match = fleet.any_in_unit(ever(hot_is_dearer | warm_is_dearer))

    lags = _Lags.of(envelope, may_start)
    has_warm_tier = lags.warm > lags.hot
    # Two queues are exact for whole commitments only, and the pricing run relaxes that of a fast-start unit.
    priced_in_part = ever(envelope.fast_start) & has_warm_tier & (lags.hot >= lags.rest)
    needs_pairs = fleet.has_siblings | must_match[fleet.unit] | priced_in_part | ~lags.steady
    queued = (lags.warm - lags.rest >= _MOST_PAIRS) & ~needs_pairs

    # A hot start earns both refunds.
    cost_if_not_hot = np.where(has_warm_tier, np.minimum(full_cost, tiers.warm_cost), full_cost)
    queues = []
    for tier, refund, last_lag in (
        ("warm", full_cost - cost_if_not_hot, lags.warm),
        ("hot", cost_if_not_hot - tiers.hot_cost, lags.hot),
    ):
        earns = queued & (last_lag >= lags.rest) & may_start & (refund > _NO_REFUND)
        queues.append(_add_queue(builder, fleet, commitment, tier, earns, refund, lags.rest, last_lag))
    pairs = _add_pairs(builder, envelope, commitment, ~queued & may_start, full_cost, must_match)
    hot_lag, warm_lag = _tier_lags(envelope)
    refunds = ((hot_lag, full_cost - tiers.hot_cost), (warm_lag, full_cost - tiers.warm_cost))
    return StartMatches(pairs=pairs, queues=tuple(queues), refunds=refunds)


def _tier_lags(envelope: Envelope) -> tuple[Ints, Ints]:
    """The most periods off after which a start is still hot, and still no worse than intermediate."""
    periods, tiers = envelope.fleet.periods, envelope.fleet.start_tiers
    return periods.backward(tiers.to_warm_h) - 1, periods.backward(np.maximum(tiers.to_warm_h, tiers.to_cold_h)) - 1


@dataclass(frozen=True, eq=False)
class _Lags:
    """Periods off before a start. Arrays are (mode, 1), over the periods in which the mode may start."""

    rest: Ints
    """The fewest that are allowed."""
    hot: Ints
    """The most after which a start is still hot."""
    warm: Ints
    """The most after which it is still no worse than intermediate."""
    steady: Flags
    """The last two are the same in every period."""

    @classmethod
    def of(cls, envelope: Envelope, may_start: Flags) -> "_Lags":
        def least(lag: Ints) -> Ints:
            return np.asarray(lag.min(axis=1, keepdims=True, where=may_start, initial=lag.max(initial=0)))

        def most(lag: Ints) -> Ints:
            return np.asarray(lag.max(axis=1, keepdims=True, where=may_start, initial=-1))

        hot, warm = _tier_lags(envelope)
        steady = (least(hot) == most(hot)) & (least(warm) == most(warm))
        return cls(rest=least(envelope.times.rest), hot=most(hot), warm=most(warm), steady=steady)


def _add_pairs(
    builder: Builder, envelope: Envelope, commitment: Commitment, paired: Flags, full_cost: Floats, must_match: Flags
) -> dict[int, Ints]:
    """A variable match[t, lag] for each start at t and each stop, `lag` periods before, that would make it cheaper:

        sum over lag of match[t, lag]  <=  from_off[t]                                   (3.1)
        sum over lag of match[s + lag, lag]  <=  to_off[s], over all of a unit's modes    (3.2)

    Where a warmer start costs more, the refund is a charge that the optimiser would dodge. Such a unit `must_match`,
    which is (unit, 1), every start: (3.1) is an equality, and one start may be matched with the time before period 1.
    """
    fleet = envelope.fleet
    strict = must_match[fleet.unit]
    may_stop = fleet.any_in_unit(commitment.to_off >= 0)
    rest = np.where(fleet.has_siblings, 1, envelope.times.rest)  # Another mode may have made the stop.
    matches = {}
    for lag in range(1, fleet.shape[1]):
        refund = full_cost - fleet.start_cost(np.minimum(fleet.periods.hours_since(lag), lag * fleet.hours.max()))
        useful = paired & ((refund > _NO_REFUND) | strict)
        if not useful.any():
            break
        possible = useful & (lag >= rest) & earlier(may_stop, lag, False)[fleet.unit]
        if possible.any():
            matches[lag] = builder.variables(f"match_{lag}[mode,period]", possible, fleet.resource, kind=IMPLIED)
            builder.charge(matches[lag], -refund)
    may_be_first = strict & paired & (hours_off_at_first(fleet) > 0)
    first_start = builder.variables("first_start[mode,period]", may_be_first, fleet.resource, kind=IMPLIED)

    start_has_match = strict & paired
    stop_has_match = np.zeros_like(may_stop)
    for lag, match in matches.items():
        start_has_match |= match >= 0
        stop_has_match |= earlier(fleet.any_in_unit(match >= 0), -lag, False)

    starts = builder.rows("matched_start[mode,period]", start_has_match, lower=np.where(strict, 0, -np.inf), upper=0)
    builder.put(starts, commitment.from_off, -1)
    builder.put(starts, first_start)
    stops = builder.rows("matched_stop[unit,period]", stop_has_match, upper=0)
    builder.put(stops[fleet.unit], commitment.to_off, -1)
    for lag, match in matches.items():
        builder.put(starts, match)
        builder.put(earlier(stops, lag, ABSENT)[fleet.unit], match)

    rows = builder.rows("one_first_start[unit]", must_match, upper=0)
    builder.put(rows[fleet.unit], first_start)
    builder.put(rows, commitment.chosen, -1)
    return matches


def _add_queue(
    builder: Builder,
    fleet: Fleet,
    commitment: Commitment,
    tier: str,
    earns: Flags,
    refund: Floats,
    rest: Ints,
    last_lag: Ints,
) -> Queue:
    """One tier's matches, in variables that grow with the horizon and not with its square.

    A stop joins a queue `rest` periods later, and leaves it by a match or, oldest first, by age:

        matched[t]  <=  from_off[t]                                                         (3.3)
        matched[t] + waiting[t]  <=  waiting[t-1] + to_off[t - rest]                        (3.4)
        waiting[t]  <=  young[t] = young[t-1] + to_off[t - rest] - to_off[t - last_lag]     (3.5)

    `young` counts the stops that could still earn the refund in the next period. `rest` and `last_lag` are (mode, 1).
    """
    queued = np.broadcast_to(ever(earns), fleet.shape)
    joins = lagged(commitment.to_off, rest, ABSENT)
    ages_out = lagged(commitment.to_off, last_lag, ABSENT)

    matched = builder.variables(f"{tier}_matched[mode,period]", earns, fleet.resource, kind=IMPLIED)
    builder.charge(matched, -refund)
    rows = builder.rows(f"{tier}_start[mode,period]", earns, upper=0)
    builder.put(rows, matched)
    builder.put(rows, commitment.from_off, -1)

    waiting = builder.variables(f"{tier}_waiting[mode,period]", queued, fleet.resource, kind=IMPLIED)
    rows = builder.rows(f"{tier}_queue[mode,period]", queued, upper=0)
    builder.put(rows, matched)
    builder.put(rows, waiting)
    builder.put(rows, earlier(waiting, 1, ABSENT), -1)
    builder.put(rows, joins, -1)

    most_young = np.maximum(last_lag, 1)
    young = builder.variables(f"{tier}_young[mode,period]", queued, fleet.resource, most_young, kind=IMPLIED)
    rows = builder.equations(f"{tier}_ageing[mode,period]", queued)
    builder.put(rows, young)
    builder.put(rows, earlier(young, 1, ABSENT), -1)
    builder.put(rows, joins, -1)
    builder.put(rows, ages_out)

    rows = builder.rows(f"{tier}_still_young[mode,period]", queued, upper=0)
    builder.put(rows, waiting)
    builder.put(rows, young, -1)
    return Queue(matched=matched, waiting=waiting, young=young, rest=rest, last_lag=last_lag)

"""The energy that a mode may still have to generate after a look-ahead, before it is free to stop."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.realtime.look_ahead import LookAhead

_LEAST_MW = 1e-6
"""Stands for a ramp or a range of zero, in a division."""


@dataclass(frozen=True, eq=False)
class RunOut:
    """Arrays are (mode, 1) unless they say otherwise. Intervals are those beyond the look-ahead."""

    initial_intervals: Floats
    """Left of the minimum run that is under way now."""
    entered_intervals: Floats
    """(mode, period): left of a minimum run that begins in that period."""
    easing_intervals: Floats
    """Needed to ramp from eco-max to the stop limit."""
    longest_intervals: Floats
    """The most of those three."""
    ramping_intervals: Floats
    """Ramping down takes no more energy above eco-min than holding the last output for this long would."""
    range_mw: Floats
    """From eco-min to eco-max, in the last period."""
    over_limit_mw: Floats
    """From the stop limit up to eco-max."""

    @classmethod
    def of(cls, look_ahead: LookAhead, initial_ends: Ints, run_ends: Ints, may_enter: Flags, until: int) -> "RunOut":
        """`initial_ends` and `run_ends` are the first intervals after those minimum runs. None counts from `until`."""
        fleet, end = look_ahead.fleet, look_ahead.fleet.horizon.end
        range_mw = (fleet.max_mw - fleet.min_mw)[:, -1:]
        ramp_mw = np.maximum(fleet.term("ramp_down_mw_per_min", np.inf) * fleet.periods.minutes[0], _LEAST_MW)
        over_limit_mw = np.maximum(fleet.max_mw[:, -1:] - fleet.term("shutdown_limit_mw", np.inf), 0.0)

        def beyond(ends: Ints | Floats) -> Floats:
            return np.asarray(np.maximum(np.minimum(ends, until) - end, 0), float)

        initial = beyond(initial_ends) * (look_ahead.times.initial_hold >= fleet.shape[1])
        entered = beyond(run_ends) * may_enter
        # Even with no limit on its ramp, a unit above its stop limit needs one interval under it.
        easing = beyond(end + np.maximum(np.ceil(over_limit_mw / ramp_mw), over_limit_mw > 0))
        longest = np.maximum(np.maximum(initial, easing), entered.max(axis=1, keepdims=True))
        return cls(
            initial_intervals=initial,
            entered_intervals=entered,
            easing_intervals=easing,
            longest_intervals=longest,
            ramping_intervals=_chord_slope(range_mw, ramp_mw, longest),
            range_mw=range_mw,
            over_limit_mw=over_limit_mw,
        )


def _chord_slope(range_mw: Floats, ramp_mw: Floats, most_intervals: Floats) -> Floats:
    """A unit that ramps down from p MW above eco-min adds the sum of max(p - k x ramp, 0) over k = 1, 2, ...

    That is convex in p, so it lies under its chord from p = 0 to p = range. With n terms at p = range, the slope is

        (n x range - ramp x n (n + 1) / 2) / range
    """
    terms = np.minimum(most_intervals, range_mw // ramp_mw)
    ramp_share = np.minimum(ramp_mw, range_mw) / np.maximum(range_mw, _LEAST_MW)
    return np.asarray(terms * (1 - (terms + 1) / 2 * ramp_share))

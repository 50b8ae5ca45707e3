"""On, enter and leave, with minimum run and down times: for modes, and for a plant's components.

The three variables are Garver's (1962), and the window sums Rajan and Takriti's (2005). Arrays are (mode, period), or
(component, period). Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Ints, earlier, ever, lagged
from clearing.model.times import Times
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, IMPLIED

LONGEST_WINDOW = 300
"""Periods. A day of five-minute periods is within it."""


@dataclass(frozen=True, eq=False)
class Status:
    """Variables. One is absent where it could only be zero."""

    on: Ints
    enter: Ints
    """On now, and off in the period before."""
    leave: Ints
    """Off now, and on in the period before."""
    chosen: Ints
    """(mode, 1): its schedule is the one used. Every constant is scaled by it, which gives the hull over schedules."""


def add_status(
    builder: Builder,
    axis: str,
    times: Times,
    resource: Ints,
    chosen: Ints,
    *,
    kind: int,
    may_enter: Flags,
    may_leave: Flags,
) -> Status:
    """For each mode or component, as `axis` says, and period t:

        on[t] - on[t-1] = enter[t] - leave[t]    (2.2)

    Before period 1, `chosen` stands for on if it was running.
    """
    may_be_on = _may_be_on(times, may_enter)
    may_have_been_on = earlier(may_be_on, 1, times.was_on)
    status = Status(
        on=builder.variables(f"on[{axis},period]", may_be_on, resource, kind=kind),
        enter=builder.variables(f"enter[{axis},period]", may_enter, resource, kind=IMPLIED),
        leave=builder.variables(f"leave[{axis},period]", may_have_been_on & may_leave, resource, kind=IMPLIED),
        chosen=chosen,
    )
    on_at_first = np.where(times.was_on, chosen, ABSENT)
    rows = builder.equations(f"logic[{axis},period]", may_be_on | may_have_been_on)
    builder.put(rows, status.on)
    builder.put(rows, earlier(status.on, 1, on_at_first), -1)
    builder.put(rows, status.enter, -1)
    builder.put(rows, status.leave)
    _add_minimum_run(builder, axis, status, times, resource)
    _add_minimum_down(builder, axis, status, times, resource)
    return status


def _may_be_on(times: Times, may_enter: Flags) -> Flags:
    """It has been offered without a break since it was on at first, or since a period in which it may enter."""
    may_be_on = np.zeros_like(times.offered)
    so_far = times.was_on[:, 0]
    for period in range(may_be_on.shape[1]):
        so_far = (so_far | may_enter[:, period]) & times.offered[:, period]
        may_be_on[:, period] = so_far
    return may_be_on


def _add_minimum_run(builder: Builder, axis: str, status: Status, times: Times, resource: Ints) -> None:
    """A run that has begun lasts for its minimum time. For each period t:

        sum of enter[s] over s <= t < s + hold[s]  +  chosen x (t < initial_hold)  <=  on[t]    (2.3)

    The second term holds a run that began before period 1.
    """
    periods = times.offered.shape[1]
    rows = builder.rows(f"minimum_run[{axis},period]", status.on >= 0, upper=0)
    builder.put(rows, status.on, -1)
    builder.put(rows, status.chosen, np.arange(periods) < times.initial_hold)
    _put_windows(builder, f"recent_enter[{axis},period]", rows, status.enter, times.hold, resource)


def _add_minimum_down(builder: Builder, axis: str, status: Status, times: Times, resource: Ints) -> None:
    """After a stop it rests. For each period t:

        on[t] + sum of leave[s] over the s <= t after which no start up to t is allowed  <=  chosen    (2.4)

    The down time is that of the period of the start. One that grows by the hour can forbid a start although an earlier
    one is allowed. Such a pair of a stop at s and a start at t has a row of its own: leave[s] + enter[t] <= chosen.
    """
    period = np.arange(times.offered.shape[1])
    rows = builder.rows(f"minimum_down[{axis},period]", status.on >= 0, upper=0)
    builder.put(rows, status.on)
    builder.put(rows, status.chosen, -1)

    # Cell t holds the latest stop that allows a start at t, and then the latest that allows any start up to t.
    latest_stop = np.where(status.enter >= 0, np.maximum(period - times.rest, -1), -1)
    latest_so_far = np.maximum.accumulate(latest_stop, axis=1)
    first_restart = np.array([np.searchsorted(row, period) for row in latest_so_far], int).reshape(latest_stop.shape)
    longest_rest = min(times.rest.max(initial=1), len(period))
    still_off = np.minimum(first_restart - period, longest_rest)
    _put_windows(builder, f"recent_leave[{axis},period]", rows, status.leave, still_off, resource)

    if not ((status.enter >= 0) & (latest_stop < latest_so_far)).any():
        return
    for lag in range(1, longest_rest):
        # In each of these arrays, cell s is about a stop at s and the period s + lag.
        enter = earlier(status.enter, -lag, ABSENT)
        too_soon = earlier(times.rest, -lag, 0) > lag
        uncovered = too_soon & (still_off <= lag) & (enter >= 0) & (status.leave >= 0)
        if uncovered.any():
            pairs = builder.rows(f"no_start_after_{lag}[{axis},period]", uncovered, upper=0)
            builder.put(pairs, enter)
            builder.put(pairs, status.leave)
            builder.put(pairs, status.chosen, -1)


def _put_windows(builder: Builder, name: str, rows: Ints, events: Ints, length: Ints, resource: Ints) -> None:
    """Add to each row t the sum of events[s] over s <= t < s + length[s]. That sum is never more than 1.

    Written out, the sums take periods x length terms. So beyond `LONGEST_WINDOW`, a variable holds each:

        recent[t] = recent[t-1] + events[t] - sum of events[s] over s + length[s] = t
    """
    periods = rows.shape[1]
    length = np.minimum(length, periods - np.arange(periods))
    is_long = ever(length > LONGEST_WINDOW)
    written_out = np.where(is_long, 0, length)
    for lag in range(written_out.max(initial=0)):
        rows_lag_later = earlier(rows, -lag, ABSENT)  # Cell s holds the row of period s + lag.
        builder.put(rows_lag_later, events, written_out > lag)
    if not is_long.any():
        return
    recent = builder.variables(name, np.broadcast_to(is_long, rows.shape), resource, kind=IMPLIED)
    builder.put(rows, recent)
    sums = builder.equations(name, recent >= 0)
    builder.put(sums, recent, -1)
    builder.put(sums, earlier(recent, 1, ABSENT))
    builder.put(sums, events)
    builder.put(lagged(sums[:, ::-1], length[:, ::-1], ABSENT)[:, ::-1], events, -1)  # Cell s: row s + length[s].

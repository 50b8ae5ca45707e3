"""The neighbourhood in which starts and stops may move."""

import numpy as np
from scipy import sparse

from clearing.program.program import INTEGER, Program
from clearing.solve.switches import Switches

PERIODS = 60


def units(count):
    """One binary for each unit and period, and no rows."""
    resource, period = np.divmod(np.arange(count * PERIODS), PERIODS)
    zeros, no_rows = np.zeros(len(period)), np.zeros(0)
    return Program(
        cost=zeros,
        lower=zeros,
        upper=zeros + 1,
        kind=np.full(len(period), INTEGER),
        resource=resource,
        period=period,
        matrix=sparse.csr_array((0, len(period))),
        row_lower=no_rows,
        row_upper=no_rows,
        coupling=no_rows > 0,
    )


def freed_periods(freed):
    return [np.flatnonzero(row).tolist() for row in freed.reshape(-1, PERIODS)]


def test_each_pass_frees_more_around_switches_and_where_the_relaxation_differs():
    on = np.zeros((3, PERIODS))
    on[0, 10:30] = on[1] = 1.0
    relaxed = on.copy()
    relaxed[2, 40] = 0.3
    switches = Switches(units(3))
    first, second = (switches.choose(on.ravel(), relaxed.ravel(), np.ones(PERIODS), 1000)[0] for _ in range(2))
    assert freed_periods(first) == [[9, 10, 29, 30], [], [39, 40, 41]]
    assert freed_periods(second) == [[8, 9, 10, 11, 28, 29, 30, 31], [], [38, 39, 40, 41, 42]]


def test_the_costliest_stretch_comes_first_and_another_next():
    regret, switches = np.zeros(PERIODS), Switches(units(1))
    regret[[12, 45]] = 100.0, 300.0
    for costly_period in (45, 12):
        freed, first, last = switches.choose(np.zeros(PERIODS), np.full(PERIODS, 0.5), regret, 15)
        assert first < costly_period < last
        assert freed.sum() == last - first + 1 <= 15

"""The two ways of finding a best reply, on random rooms, against `Room`'s inequalities written out one by one."""

from dataclasses import replace
from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from clearing.model.curves import Curves
from clearing.settlement.best_program import needs_program, programmed_margin
from clearing.settlement.best_reply import best_margin
from clearing.settlement.room import Room
from tests.clearing.properties.program import Program
from tests.clearing.random_cases import seeds

DAY, PERIOD_H, SHAPE = np.array([0, 0, 0, 1]), 0.5, (16, 4)
MINUTES = np.array([30, np.inf, 10, np.inf, 5, 10, np.inf])
NEEDS = SimpleNamespace(response_minutes=MINUTES, upward=np.arange(7) < 5, downward=np.arange(7) >= 4)


def random_terms(seed, *, awkward, sloped=False):
    """A room, curves, LMPs and reserve prices. Only an `awkward` room has what needs the program."""
    dice, by_product = np.random.default_rng(seed), (len(MINUTES), *SHAPE)
    drawn = partial(dice.choice, size=SHAPE)
    low_mw = dice.choice([-8.0, 0, 10], (SHAPE[0], 1)) + drawn([0, 2])
    high_mw = low_mw + drawn([0.5, 20, 40])
    up_mw, down_mw = dice.choice([2, 6, 15, np.inf], (2, *SHAPE))
    up_mw[:, 0] = down_mw[:, 0] = np.inf
    reach_mw, depth_mw = high_mw + drawn([0, 0, 5]), low_mw - drawn([0, 3])
    least_mwh = np.add.reduceat(low_mw.clip(min=0), [0, 3], axis=1) * PERIOD_H
    timed_minutes = np.where(np.isinf(MINUTES), 0, MINUTES)[:, None, None]
    room = Room(
        low_mw=low_mw,
        high_mw=high_mw,
        reach_mw=reach_mw,
        ceiling_mw=reach_mw + drawn([0, 0, 8]),
        depth_mw=depth_mw,
        floor_mw=depth_mw - drawn([0, 4]),
        daily_mwh=(least_mwh + dice.choice([0.2, 8, np.inf] if awkward else [np.inf], least_mwh.shape))[:, DAY],
        up_mw=up_mw,
        down_mw=down_mw,
        response_mw=timed_minutes * drawn([0.1, 0.5]),
        down_response_mw=timed_minutes * drawn([0.2, 1]),
        offered_mw=dice.choice([0.5, 4, np.inf] if awkward else [np.inf], by_product),
        may_hold=(dice.random(by_product) < 0.7) & (awkward | ~NEEDS.downward[:, None, None]),
    )
    mw = np.broadcast_to(np.array([5.0, 20, 60])[:, None, None], (3, *SHAPE))
    curves = Curves(mw=mw, price=np.sort(dice.uniform(10, 40, mw.shape), axis=0), sloped=np.full(SHAPE, sloped))
    return room, curves, dice.uniform(0, 50, SHAPE), dice.choice([-2, 0, 0.5, 3, 8, 14], by_product) * drawn([1, 1.1])


def plain_margin(room, curves, lmp, reserve_price):
    """Summed over resources and periods, for stepped curves."""
    program, output, generated = Program(), {}, {}

    def at_most(amount, limit):
        if np.isfinite(limit):
            program.at_most(amount, limit)

    for cell in product(*map(range, SHAPE)):
        steps = ((-50, 5), (0, 15), (0, 40))
        output[cell] = mw = sum(
            program.variable(*ends, cost=price - lmp[cell])
            for ends, price in zip(steps, curves.price[:, *cell], strict=True)
        )
        generated[cell] = program.variable(0, 100)
        at_most(mw - generated[cell], 0)
        most_mw = np.where(room.may_hold, room.offered_mw, 0)[:, *cell].clip(max=1000)
        held = [
            program.variable(0, most, cost=-price) for most, price in zip(most_mw, reserve_price[:, *cell], strict=True)
        ]
        reach, depth = mw + held[1] + held[3], mw - held[6]
        for amount, limit in (
            (mw, room.high_mw),
            (mw * -1, -room.low_mw),
            (reach, room.reach_mw),
            (depth * -1, -room.depth_mw),
            (reach + held[0] + held[2] + held[4], room.ceiling_mw),
            (held[4] + held[5] - depth, -room.floor_mw),
            (held[4], np.minimum(room.response_mw[4], room.down_response_mw[4])),
            (held[4] + held[2], room.response_mw[2]),
            (held[4] + held[2] + held[0], room.response_mw[0]),
            (held[4] + held[5], room.down_response_mw[5]),
        ):
            at_most(amount, limit[cell])
        if (before := output.get((cell[0], cell[1] - 1))) is not None:
            at_most(reach - before, room.up_mw[cell])
            at_most(before - depth, room.down_mw[cell])
    for resource, periods in product(range(SHAPE[0]), ([0, 1, 2], [3])):
        at_most(sum(generated[resource, t] for t in periods) * PERIOD_H, room.daily_mwh[resource, periods[0]])
    return -program.minimum()


@pytest.mark.parametrize("seed", seeds(2))
def test_the_program_earns_what_the_inequalities_allow(seed):
    terms = random_terms(seed, awkward=True)
    assert programmed_margin(*terms, NEEDS, DAY, PERIOD_H).sum() == pytest.approx(plain_margin(*terms), abs=0.001)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_dynamic_program_earns_what_the_program_does(seed):
    room, *prices = random_terms(seed, awkward=False, sloped=bool(seed % 2))
    assert not needs_program(room, prices[-1], NEEDS).any()
    upward = replace(room, response_mw=room.response_mw[:4], may_hold=room.may_hold[:4])
    quick = best_margin(upward, *prices[:2], prices[2][:4], np.where(np.isinf(MINUTES), np.nan, MINUTES)[:4])
    assert quick.sum(axis=1) == pytest.approx(
        programmed_margin(room, *prices, NEEDS, DAY, PERIOD_H).sum(axis=1), abs=0.001
    )


def test_the_program_is_needed_for_a_daily_limit_and_for_capped_or_downward_reserve_that_pays():
    room, *_ = random_terms(0, awkward=False)
    room, price = replace(room, may_hold=np.ones_like(room.may_hold)), np.zeros(room.may_hold.shape)
    room.daily_mwh[0, 3] = 50
    room.offered_mw[0, 1:3] = 5
    price[0, 1, 0] = price[6, 3, 0] = price[1, 4] = 0.5
    assert np.flatnonzero(needs_program(room, price, NEEDS)).tolist() == [0, 1, 3]

"""The climb to the best prices, on one period of blocks whose replies and mixtures need no solver."""

from itertools import product
from types import SimpleNamespace as Stub

import numpy as np
import pytest

from clearing.pricing.hull import run
from clearing.solve.clock import Clock
from clearing.solve.linear import Prices

BLOCK_MW, BLOCK_PRICES, LOAD_MW = 10, np.array([10, 20, 30, 40, 50, 60, 70]), 35
LEAST_COST = 10 * (10 + 20 + 30) + 5 * 40


def prices_of(price):
    return Prices(np.array([float(price)]), np.zeros(0))


class Blocks:
    """It stands for both the replies and their mixture. Each reply is a line, cost + price x MW left unserved."""

    def __init__(self, understated):
        self.understated, self.lines, self.rounds = understated, {}, []

    def to(self, prices):
        price = prices.rows.item()
        running = BLOCK_PRICES[price > BLOCK_PRICES]
        cost, unserved_mw = BLOCK_MW * running.sum(), LOAD_MW - BLOCK_MW * len(running)
        if self.rounds:
            self.rounds[-1].asked = price
        return Stub(prices=prices, value=cost + price * unserved_mw - self.understated, line={unserved_mw: cost})

    def on_exact_curves(self, reply):
        return reply

    def add(self, reply):
        known = len(self.lines)
        self.lines |= reply.line
        return len(self.lines) - known

    def cheapest(self, centre, radius):
        """The highest point under all the lines lies where two cross, or at an edge of the band."""
        centre, lines = centre.rows.item(), self.lines.items()
        crossings = [(cost - other) / (less - mw) for (mw, cost), (less, other) in product(lines, lines) if less < mw]
        edges = [centre - radius, centre + radius]
        inside = [price for price in crossings if abs(price - centre) <= radius]
        cost = {price: min(cost + price * mw for mw, cost in lines) for price in inside + edges}
        best = max(cost, key=cost.get)
        self.rounds.append(Stub(centre=centre, proposed=best, asked=centre))
        return Stub(prices=prices_of(best), cost=cost[best], borrows=best not in inside)


def climbed(start, radius, understated=0):
    blocks = Blocks(understated)
    ascent = run._Ascent(blocks, blocks, Stub(clock=Clock()), is_small=True)
    ascent.ask(prices_of(start))
    ascent.climb(radius, allowance=1e-5)
    return ascent.best, blocks.rounds


STARTS = list(product((-3700, 0, 33, 41, 65, 3700), (0.02, 5, 1000)))


def test_it_reaches_the_best_price_from_near_or_far_and_never_steps_beyond_the_mixtures():
    for start, radius in STARTS:
        best, rounds = climbed(start, radius)
        assert (best.prices.rows.item(), best.value) == pytest.approx((40, LEAST_COST)), (start, radius)
        assert all((each.asked - each.centre) * (each.asked - each.proposed) <= 1e-9 for each in rounds)


def test_where_tangents_understate_each_reply_it_still_gets_there_and_then_stops():
    """The gap then never closes. The search must see that no resource has anything new."""
    for start, radius in STARTS:
        best, rounds = climbed(start, radius, understated=100)
        assert best.prices.rows.item() == pytest.approx(40), (start, radius)
        assert len(rounds) < run._ROUNDS_IF_SMALL

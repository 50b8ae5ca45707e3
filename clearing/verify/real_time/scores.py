"""What each schedule would cost by a rule set's score: for an hour, and for a start with its minimum run."""

import ast
import operator
from functools import cached_property

import numpy as np
import polars as pl

from clearing.verify.cells import Cells, index_of
from clearing.verify.curves import OfferCurves
from clearing.verify.day import CONFIGURATION
from clearing.verify.history import INSTANT_H
from clearing.verify.path import OFFERS_CHARGE, OFFERS_OUTPUT
from clearing.verify.plants import stays_of
from clearing.verify.problems import Flags, Floats, Indices
from clearing.verify.real_time.intervals import Intervals
from clearing.verify.units import LEAD_H
from offersel import select

SCHEDULE = pl.concat_str("resource", "schedule", separator="\0")
_TIERS = ("hot", "intermediate", "cold")
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


def _score(text: str, offers: Cells) -> Floats:
    """$/h for each cell, and NaN where it has no offer. The rule set has already refused any other syntax."""
    curves = OfferCurves(offers)
    functions = {"min": np.minimum, "max": np.maximum, "price_at": curves.price_at, "area_to": curves.area_to}

    def value(node: ast.expr) -> Floats:
        match node:
            case ast.Name(id="eco_min_mw"):
                return np.maximum(offers.numbers("eco_min_mw"), 0.0)
            case ast.Name(id=column):
                return offers.numbers(column)
            case ast.UnaryOp(operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=op, right=right):
                return np.asarray(_OPERATORS[type(op)](value(left), value(right)))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return np.asarray(functions[name](*map(value, arguments)))  # type: ignore[operator]
        return np.where(offers.present, float(ast.literal_eval(node)), np.nan)

    with np.errstate(all="ignore"):
        return np.where(offers.present, value(ast.parse(text.strip(), mode="eval").body), np.nan)


class Rivals:
    """Every schedule of each resource, under one result of the pivotal test. Arrays are (schedule, interval)."""

    def __init__(self, day: Intervals, *, failed: bool) -> None:
        """`failed` is for those whose result the case does not give."""
        book = day.case.book
        self._day = day
        screen = select(book, tps_failures=dict.fromkeys(day.names, "in any test") if failed else None)
        self.rows = screen.candidates.sort("resource", "schedule").with_columns(key=SCHEDULE)
        self.resource: Indices = index_of(self.rows["resource"], day.names)
        self.eligible: Flags = self.rows["eligible"].to_numpy()[:, None]
        self._offers = book.hourly_offers()

    def _cells(self, offers: pl.DataFrame) -> Cells:
        return self._day.hourly(offers, SCHEDULE, self.rows["key"])

    @cached_property
    def offered(self) -> Flags:
        """In any configuration or direction."""
        return self._cells(self._day.available.filter(OFFERS_CHARGE | OFFERS_OUTPUT)).present

    @cached_property
    def hourly_cost(self) -> Floats:
        """In the configuration or direction that the resource comes from. NaN where that is not offered."""
        day = self._day
        # The last row is for offers that name no configuration.
        came_from = np.vstack([stays_of(day).was_on, np.ones(day.periods, bool)])

        def of_last_mode(offers: pl.DataFrame) -> Cells:
            configuration = index_of(offers.select(CONFIGURATION).to_series(), day.configurations["key"])
            return self._cells(offers.filter(came_from[configuration, offers["period"].to_numpy() - 1]))

        capped = of_last_mode(day.available)
        offered = np.where(day.was_charging[self.resource], capped.flags(OFFERS_CHARGE), capped.flags(OFFERS_OUTPUT))
        return np.where(offered, _score(day.case.book.rule_set.score, of_last_mode(self._offers)), np.nan)

    @cached_property
    def total_cost(self) -> Floats:
        """Of a start called in each interval: its score over the minimum run from the earliest start, and that start.

        The last interval stands for any time beyond it. NaN where an offer that this needs is missing.
        """
        day, last = self._day, self._day.periods - 1

        def as_judged(offers: pl.DataFrame) -> Cells:
            key = ["resource", "schedule", "configuration"]
            return self._cells(offers.join(self.rows, on=key, how="semi", nulls_equal=True))

        offers, has_range = as_judged(self._offers), as_judged(day.available).flags(OFFERS_OUTPUT)
        score, now = np.where(has_range, _score(day.case.book.rule_set.score, offers), np.nan), np.arange(day.periods)
        first = np.minimum(now + np.ceil(offers.numbers(LEAD_H, 0.0) / day.period_h - INSTANT_H).astype(int), last)

        def later(values: Floats, interval: Indices) -> Floats:
            return np.take_along_axis(values, np.minimum(interval, last), axis=1)

        run_h, total = self.rows["min_run_h"].fill_null(1.0).to_numpy()[:, None], np.where(has_range, 0.0, np.nan)
        for step in range(min(int(run_h.max() / day.period_h) + 1, last + 1)):
            hours = np.clip(run_h - step * day.period_h, 0.0, np.inf if step == last else day.period_h)
            total = total + np.where(hours > INSTANT_H, hours * later(score, first + step), 0.0)

        off_h = day.running.age_h[self.resource] + (first - now) * day.period_h
        to_warm_h, to_cold_h = (later(offers.numbers(f"hot_to_{tier}_h"), first) for tier in _TIERS[1:])
        hot, warm, cold = (later(offers.numbers(f"{tier}_start_cost"), first) for tier in _TIERS)
        start = np.select([off_h < to_warm_h - INSTANT_H, off_h < to_cold_h - INSTANT_H], [hot, warm], cold)
        return np.asarray(total + start)

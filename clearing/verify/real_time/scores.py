"""What each schedule would cost by a rule set's score: for an hour, and for a start with its minimum run."""

import ast
import operator
from functools import cached_property

import numpy as np
import polars as pl

from clearing.verify.cells import Cells, index_of
from clearing.verify.curves import OfferCurves
from clearing.verify.history import INSTANT_H
from clearing.verify.problems import Flags, Floats, Indices
from clearing.verify.real_time.intervals import OFFERS_CHARGE, Intervals
from clearing.verify.units import LEAD_H
from offersel import select

SCHEDULE = pl.concat_str("resource", "schedule", separator="\0")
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
        return self._cells(self._day.available.filter(OFFERS_CHARGE | _OFFERS_OUTPUT)).present

    @cached_property
    def hourly_cost(self) -> Floats:
        """In the configuration or direction that the resource comes from. NaN where that is not offered."""
        day = self._day
        initial = day.terms.lookup(
            pl.concat_str("resource", "initial_configuration", separator="\0"), day.configurations["key"]
        )
        sole = np.where(day.plant, np.searchsorted(day.plant_of, np.arange(len(day.names)))[:, None], -1)
        configuration = np.hstack([np.where(initial < 0, sole, initial), day.configuration[:, :-1]])
        key = pl.concat_str("resource", "configuration", separator="\0")

        def of_last_mode(offers: pl.DataFrame) -> Cells:
            own = index_of(offers.select(key).to_series(), day.configurations["key"])
            last = configuration[index_of(offers["resource"], day.names), offers["period"].to_numpy() - 1]
            return self._cells(offers.filter(own == last))

        capped = of_last_mode(day.available)
        offered = np.where(day.was_charging[self.resource], capped.flags(OFFERS_CHARGE), capped.flags(_OFFERS_OUTPUT))
        return np.where(offered, _score(day.case.book.rule_set.score, of_last_mode(self._offers)), np.nan)

    @cached_property
    def total_cost(self) -> Floats:
        """Of a start called in each interval: its score over the minimum run from the earliest start, and that start.

        The last interval stands for any time beyond it. NaN where an offer that this needs is missing.
        """
        day, last = self._day, self._day.periods - 1
        judged = self.rows.select("resource", "schedule", "configuration")
        offers = self._cells(self._offers.join(judged, on=judged.columns, how="semi", nulls_equal=True))
        score, now = _score(day.case.book.rule_set.score, offers), np.arange(day.periods)
        has_range = self._cells(day.available.join(judged, judged.columns, "semi", nulls_equal=True)).flags(
            _OFFERS_OUTPUT
        )
        first = np.minimum(now + np.ceil(offers.numbers(LEAD_H, 0.0) / day.period_h - INSTANT_H).astype(int), last)

        def later(values: Floats, interval: Indices) -> Floats:
            return np.take_along_axis(values, np.minimum(interval, last), axis=1)

        score = np.where(has_range, score, np.nan)
        run_h, total = self.rows["min_run_h"].fill_null(1.0).to_numpy()[:, None], np.where(has_range, 0.0, np.nan)
        for step in range(min(int(run_h.max() / day.period_h) + 1, last + 1)):
            hours = np.clip(run_h - step * day.period_h, 0.0, np.inf if step == last else day.period_h)
            total = total + np.where(hours > INSTANT_H, hours * later(score, first + step), 0.0)

        off_h = day.running.age_h[self.resource] + (first - now) * day.period_h
        under = [
            off_h < later(offers.numbers(f"hot_to_{tier}_h"), first) - INSTANT_H for tier in ("intermediate", "cold")
        ]
        hot, warm, cold = (
            later(offers.numbers(f"{tier}_start_cost"), first) for tier in ("hot", "intermediate", "cold")
        )
        return np.asarray(total + np.select(under, [hot, warm], cold))


_OFFERS_OUTPUT = pl.col("eco_min_mw") <= pl.col("eco_max_mw")

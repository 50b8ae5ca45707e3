"""What living through a cleared day produces: its result, and the tables of the real-time market."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

import polars as pl

from clearing.results.result import SCHEMAS, TPS, Result

ACTUALS_PREFIX = "actual_"
"""A saved simulation keeps each table of its actuals under this and the table's name."""

_TEXT, _NUMBER, _WHOLE, _FLAG = pl.String(), pl.Float64(), pl.Int64(), pl.Boolean()
_AS_DAY_AHEAD = ("prices", "reserve_awards", "reserve_prices", "link_flows", "losses", "loss_factors", "penalty_advice")


def _numbers(*names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names, _NUMBER)


RT_SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "rt_intervals": {"period": _WHOLE, "status": _TEXT, "gap": _NUMBER, "message": _TEXT},
    "rt_awards": {
        **SCHEMAS["awards"],
        "schedule": _TEXT,
        "schedule_reason": _TEXT,
        "tps_failed": _FLAG,
        "called_period": _WHOLE,
        "released": _FLAG,
    },
    **{f"rt_{name}": SCHEMAS[name] for name in _AS_DAY_AHEAD},
    "rt_constraints": {**SCHEMAS["constraints"], "rent": _NUMBER},
    "rt_tps": {**TPS, "look_ahead_period": _WHOLE},
}
"""Columns of the tables that the intervals make. `period` is the interval, and with a `start` has its `timestamp`."""

RT_SETTLEMENT_SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "rt_settlements": {
        "resource": _TEXT,
        "kind": _TEXT,
        **_numbers("day_ahead_mwh", "real_time_mwh", "day_ahead_revenue"),
        **_numbers("balancing_energy_revenue", "balancing_reserve_revenue", "balancing_revenue"),
        **_numbers("day_ahead_make_whole", "balancing_make_whole"),
        **_numbers("lost_opportunity", "unpaid_stability_opportunity"),
        **_numbers("total_payment", "offered_cost", "cost_based_cost", "profit"),
    },
    "rt_load_settlements": {
        "bus": _TEXT,
        **_numbers("day_ahead_mwh", "real_time_mwh", "day_ahead_payment", "balancing_payment", "total_payment"),
    },
    "rt_segments": {
        "resource": _TEXT,
        "first_period": _WHOLE,
        "last_period": _WHOLE,
        "segment": _TEXT,
        **_numbers("offered_cost", "day_ahead_revenue", "balancing_revenue", "lost_opportunity"),
        **_numbers("own_loss", "day_ahead_loss"),
        "must_run": _FLAG,
        "balancing_make_whole": _NUMBER,
    },
}
"""Columns of the tables that settle both markets."""


def _empty(name: str) -> Callable[[], pl.DataFrame]:
    return lambda: pl.DataFrame(schema=(RT_SCHEMAS | RT_SETTLEMENT_SCHEMAS)[name])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Result):
    """A day-ahead result, and the real-time market that followed it. The summary's `real_time` has its totals.

    `actuals` holds the tables that replaced day-ahead values, by name, so that `verify` needs only the case.
    """

    rt_intervals: pl.DataFrame
    rt_awards: pl.DataFrame
    rt_prices: pl.DataFrame
    rt_reserve_awards: pl.DataFrame = field(default_factory=_empty("rt_reserve_awards"))
    rt_reserve_prices: pl.DataFrame = field(default_factory=_empty("rt_reserve_prices"))
    rt_link_flows: pl.DataFrame = field(default_factory=_empty("rt_link_flows"))
    rt_constraints: pl.DataFrame = field(default_factory=_empty("rt_constraints"))
    rt_penalty_advice: pl.DataFrame = field(default_factory=_empty("rt_penalty_advice"))
    rt_tps: pl.DataFrame = field(default_factory=_empty("rt_tps"))
    rt_losses: pl.DataFrame = field(default_factory=_empty("rt_losses"))
    rt_loss_factors: pl.DataFrame = field(default_factory=_empty("rt_loss_factors"))
    rt_settlements: pl.DataFrame = field(default_factory=_empty("rt_settlements"))
    rt_load_settlements: pl.DataFrame = field(default_factory=_empty("rt_load_settlements"))
    rt_segments: pl.DataFrame = field(default_factory=_empty("rt_segments"))
    actuals: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    def _headline(self) -> str:
        checked = "verified" if self.summary.get("verified") else "NOT verified"
        return f"Simulation of {self.rt_intervals.height:,} intervals, {checked}"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return {"rt_settlements": self.rt_settlements} | self.tables

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        own = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in ("summary", "actuals")}
        return own | {ACTUALS_PREFIX + name: frame for name, frame in self.actuals.items()}

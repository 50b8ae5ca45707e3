"""The pricing run, from its three tables."""

import polars as pl

from clearing.results.result import SCHEMAS
from clearing.verify.day import Day
from clearing.verify.problems import Problems

TABLES = {name: SCHEMAS[name] for name in ("pricing_dispatch", "pricing_reserves", "pricing_limits")}

_KEYS = {
    "pricing_dispatch": ["kind", "name", "period"],
    "pricing_reserves": ["resource", "product", "period"],
    "pricing_limits": ["constraint", "contingency", "period", "direction"],
}
_OF_RESOURCES = ["mw", "share", "capped_share", "capped_mw", "stored_mwh", "onsite_mw"]


def as_day(day: Day) -> Day | None:
    """The day with the pricing run's MW in the place of the awards', or None if its tables are damaged.

    Commitment and prices stay as published. The awards gain the columns of `pricing_dispatch`, in which the direction
    that a store is held to becomes `held_direction`. The day has a list of problems of its own.
    """
    if not _is_whole(day):
        return None
    frames, saved = day.frames, day.frames["pricing_dispatch"].rename({"direction": "held_direction"})

    def with_mw(frame: pl.DataFrame, name: str, kind: str, column: str) -> pl.DataFrame:
        rows = saved.filter(kind=kind).select(pl.col("name").alias(name), "period", pl.col("mw").alias(column))
        joined = frame.drop(column).join(rows, on=[name, "period"], how="left", maintain_order="left")
        return joined.with_columns(pl.col(column).fill_null(0.0))

    sellers = saved.filter(pl.col("kind").is_in(["resource", "bid"]))
    sellers = sellers.select("period", *_OF_RESOURCES, "held_direction", "battery_direction", resource="name")
    awards = frames["awards"].drop("mw", "stored_mwh", "onsite_mw").join(sellers, ["resource", "period"], "left")
    limits = frames["constraints"].drop("flow_mw", "violation_mw")
    replaced = {
        "awards": awards.with_columns(pl.col("mw").fill_null(0.0)),
        "prices": with_mw(with_mw(frames["prices"], "bus", "shortage", "shortage_mw"), "bus", "surplus", "surplus_mw"),
        "link_flows": with_mw(frames["link_flows"], "branch", "link", "flow_mw"),
        "reserve_awards": frames["pricing_reserves"],
        "constraints": limits.join(
            frames["pricing_limits"], _KEYS["pricing_limits"], nulls_equal=True, maintain_order="left"
        ),
    }
    return Day(day.case, day.summary, {**frames, **replaced}, Problems(), day.screen)


def _is_whole(day: Day) -> bool:
    frames, problems, known_problems = day.frames, day.problems, len(day.problems)
    periods = pl.select(period=pl.int_range(1, day.periods + 1, dtype=pl.Int64))
    names = {
        "resource": day.names,
        "bid": day.all_names[len(day.names) :],
        "link": frames["link_flows"]["branch"].unique(),
        "shortage": day.buses["bus"],
        "surplus": day.buses["bus"],
    }
    things = pl.concat(pl.DataFrame({"name": each}).with_columns(kind=pl.lit(kind)) for kind, each in names.items())
    constraints = frames["constraints"]
    allowed = {
        "pricing_dispatch": [things, periods],
        "pricing_reserves": [day.names.to_frame("resource"), day.products.select("product"), periods],
        "pricing_limits": [constraints.select(_KEYS["pricing_limits"])],
    }
    due = {
        "pricing_dispatch": things.filter(kind="resource").join(periods, how="cross"),
        "pricing_limits": constraints.filter(pl.col("shadow_price") != 0),
    }
    for name, key in _KEYS.items():
        table, place = frames[name], f"{name}, " + ", ".join(f"{column} {{{column}}}" for column in key)
        if table.is_empty() and (name not in due or due[name].is_empty()):
            continue
        for keys in allowed[name]:
            strangers = table.join(keys, on=keys.columns, how="anti", nulls_equal=True, maintain_order="left")
            problems.rows(strangers, place + ": the result has no such thing.")
        problems.rows(table.filter(~pl.struct(key).is_first_distinct()), place + ": the row is repeated.")
        if name in due:
            missing = due[name].join(table, on=key, how="anti", nulls_equal=True)
            problems.rows(missing.sort(key), place + ": the row is missing.")
        needed = pl.col("flow_mw", "violation_mw") if name == "pricing_limits" else pl.col("mw")
        unusable = pl.any_horizontal(needed.is_null(), ~pl.col(pl.Float64).is_finite().fill_null(True))
        problems.rows(table.filter(unusable), place + ": a figure is blank or not finite.")
    return len(problems) == known_problems

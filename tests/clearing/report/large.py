"""A synthetic result of any size, made by copying the demo's resources, buses and limits under new names."""

from dataclasses import replace

import polars as pl

import clearing
from tests.demo import cleared, demo_case


def copied(frame, copies, *columns):
    names = [column for column in columns if column in frame.schema]
    if not names:
        return frame
    many = frame.join(pl.DataFrame({"copy": range(copies)}), how="cross")
    return many.with_columns(pl.format("{} #{}", name, "copy").alias(name) for name in names).drop("copy")


def large(resource_copies=34, bus_copies=750):
    """By default 1,020 resources and 6,000 buses."""
    case, result, names = demo_case(), cleared(), ("resource", "owner", "limit", "constraint")
    given = {name: copied(frame, resource_copies, *names) for name, frame in case.tables.items() if frame.height}
    given["contingencies"] = case.tables["contingencies"].filter(pl.col("resource").is_null())
    tables = {name: copied(frame, resource_copies, *names) for name, frame in result.tables.items()}
    tables["prices"] = copied(result.prices, bus_copies, "bus").with_columns(
        pl.col("demand_mw") * resource_copies / bus_copies
    )
    return clearing.read({**given, "settings": case.settings}), replace(result, **tables)

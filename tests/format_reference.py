"""Writes docs/case-format.md from the row models: python -m tests.format_reference"""

import re

import offersel
from clearing.case.rows import TABLES as SYSTEM_TABLES
from offersel.files.reading.saved_map import HEADINGS
from offersel.rules.pivotal import SUPPLY
from offersel.tables import FORMAT_VERSION, Table
from tests.support import ROOT

PAGE = ROOT / "docs" / "case-format.md"
_TYPES = {"String": "text", "Float64": "number", "Int64": "whole number", "Boolean": "yes/no"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_OPENING = f"""# Case format, version {FORMAT_VERSION}

<!-- Generated from the row models by `python -m tests.format_reference`. -->

A case is a set of named tables, in any of the [containers](files.md#containers). `offers` alone is enough to screen,
and `offers` with `demand` to clear. A blank cell takes its default. Periods count from 1. In a period that has neither
a row of its own nor a row with no period, a schedule is unavailable and a quantity is zero. With no `branches`, all
buses are one. [The rules](rules.md) say what the values do, and [Results](results.md) lists what comes out.
"""


def _section(table):
    lines = [f"### `{table.name}`", "", " ".join(table.row.__doc__.split()), ""]
    lines += ["| Column | Values | Default | Meaning |", "|---|---|---|---|"]
    for name, column in table.columns.items():
        if re.fullmatch(r"(mw|price)([2-9]|\d\d)", name):
            continue
        label = f"`{name}` to `{name[:-1]}20`" if name in ("mw1", "price1") else f"`{name}`"
        bounds = "".join(f" {_BOUNDS[op]} {value:g}" for op, value in column.bounds.items())
        values = ", ".join(f"`{choice}`" for choice in column.choices) or _TYPES[str(column.dtype)] + bounds
        default = "required" if column.required else "" if column.default is None else str(column.default).lower()
        lines.append(f"| {label} | {values} | {default} | {column.description.replace('point 1', 'each point')} |")
    return "\n".join(lines) + "\n"


def reference():
    parts = [_OPENING]
    for title, tables in (
        ("Sellers' tables", (Table("settings", offersel.Settings), *offersel.TABLES, HEADINGS)),
        ("The system's tables", SYSTEM_TABLES),
        ("The table that `offersel tps` reads", [SUPPLY]),
    ):
        parts += [f"## {title}\n", *map(_section, tables)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")

"""Two ways to get a wrong result: edit it, or hold it to a stricter case than the one that was cleared."""

from dataclasses import replace

import polars as pl

import clearing
from clearing.verify import verify


def offer(resource, eco_max_mw, price, **terms):
    return {"resource": resource, "eco_max_mw": eco_max_mw, "mw1": eco_max_mw, "price1": price, **terms}


def demand(*mw, **place):
    return [{"period": period, "mw": load, **place} for period, load in enumerate(mw, start=1)]


class Cleared:
    def __init__(self, tables, **options):
        self.tables, self.case = tables, clearing.read(tables)
        self.result = clearing.clear(self.case, gap=0, **options)
        assert self.problems() == ""

    def problems(self, **changes):
        return "\n".join(verify(self.case, replace(self.result, **changes)).problems)

    def edited(self, table, where, **cells):
        """The problems once these cells are written into the result's matching rows."""
        frame = self.result.tables[table]
        matches = pl.all_horizontal(pl.col(column) == value for column, value in where.items())
        assert frame.filter(matches).height
        new = {c: pl.when(matches).then(pl.lit(value, frame.schema[c])).otherwise(c) for c, value in cells.items()}
        return self.problems(**{table: frame.with_columns(**new)})

    def stricter(self, table, where, **cells):
        """The problems once these cells are written into the case's matching rows, or into a new row if none match."""
        rows = self.tables.get(table, [])
        changed = [row | cells if where.items() <= row.items() else row for row in rows]
        case = clearing.read({**self.tables, table: changed if changed != rows else [*rows, where | cells]})
        result = replace(self.result, summary={**self.result.summary, "input_hash": case.digest})
        return "\n".join(verify(case, result).problems)

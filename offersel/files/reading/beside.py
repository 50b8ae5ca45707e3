"""A resource's terms that were typed in another of its tables, taken to their own."""

from collections.abc import Mapping, Sequence

import polars as pl

from offersel.files.reading.layouts.form import terms_of
from offersel.tables.faults import FILE, ROW, Checker
from offersel.tables.places import Places
from offersel.tables.schema import Table

_BY_DAY = {"tps_failed": ("tps_results", "failed")}
"""A term that may change from day to day, and the table and column that hold it if it does."""


def set_apart(
    part: pl.DataFrame, table: Table, tables: Mapping[str, Table], check: Checker
) -> tuple[pl.DataFrame, dict[str, pl.DataFrame]]:
    """A typed sheet without other tables' columns, and the rows that these give to those tables."""
    foreign = {
        other: [name for name in terms_of(tables[other]) if name in part.columns and name not in table.columns]
        for other in table.beside
        if other in tables
    }
    own, given = part.drop(name for names in foreign.values() for name in names), {}
    for other, names in foreign.items():
        for name in [name for name in names if name in _BY_DAY and _changes_by_day(part, name)]:
            daily, column = _BY_DAY[name]
            given[daily] = _once_each(part, ("resource", "day"), [name], check).rename({name: column})
            names.remove(name)
        if names:
            rows = _once_each(part, ("resource",), names, check)
            if any(tables[other].columns[name].required for name in tables[other].columns if name != "resource"):
                rows = rows.filter(pl.any_horizontal(pl.col(names) != 0))  # A generator's 0 MWh makes it no store.
            given[other] = rows
    return own, given


def _changes_by_day(part: pl.DataFrame, name: str) -> bool:
    if "day" not in part.columns or part["day"].n_unique() < 2:
        return False
    by_day = part.group_by("resource", "day").agg(pl.col(name).drop_nulls().first())
    return by_day.select((pl.col(name).n_unique().over("resource") > 1).any()).item() is True


def _once_each(rows: pl.DataFrame, keys: Sequence[str], names: Sequence[str], check: Checker) -> pl.DataFrame:
    """One row for each key. A term may be on any of its rows, but must not differ among them."""
    rows = rows.select(*keys, *names, FILE, ROW).filter(pl.col("resource").is_not_null())
    rows = rows.filter(pl.any_horizontal(pl.col(names).is_not_null()))
    for name in names:
        first = pl.col(name).drop_nulls().first().over(keys)
        message = f"{{{name}}} differs from the {{_first}} that it has elsewhere. It holds for all of the resource's "
        check.rows(
            rows.with_columns(_first=first), pl.col(name) != pl.col("_first"), name, message + "offers: give one."
        )
    return rows.group_by(keys, maintain_order=True).agg(pl.all().drop_nulls().first())


def with_terms_from_beside(
    own: Sequence[pl.DataFrame], beside: Sequence[pl.DataFrame], table: Table, check: Checker
) -> list[pl.DataFrame]:
    """The parts of a table that one input gives. Those from beside other tables join its own rows, and must agree."""
    if not beside:
        return list(own)
    every = pl.concat([*own, *beside], how="diagonal")
    needed = [name for name, column in table.columns.items() if column.required and name not in table.key]
    every = every.with_columns(
        pl.lit(None, table.columns[name].dtype).alias(name) for name in needed if name not in every.columns
    )
    keys = [name for name in table.key if name in every.columns]
    own_rows = sum(part.height for part in own)
    joins = every.select(keys).hash_rows().is_in(every.slice(own_rows).select(keys).hash_rows().implode())
    joins &= every.select(pl.struct(keys).is_first_distinct() | (pl.int_range(pl.len()) >= own_rows)).to_series()
    names = [name for name in every.columns if name in table.columns and name not in keys]
    joined = _once_each(every.filter(joins), keys, names, check)
    for name in needed:
        check.rows(joined, pl.col(name).is_null(), name, f"its other terms of {table.name} need this one. Give it.")
    return [pl.concat([every.filter(~joins), joined], how="diagonal")]


def with_borrowed_terms(
    parts: Sequence[pl.DataFrame], lenders: Sequence[pl.DataFrame], table: Table, places: Places, check: Checker
) -> list[pl.DataFrame]:
    """A term of offers that is given once for a resource, such as its eco-max on a sheet of units, on all its rows."""
    parts = list(parts)
    for lender in lenders:
        names = [name for name in terms_of(table) if name in lender.columns and lender[name].count()]
        listed = pl.concat([pl.Series(dtype=pl.String), *(part["resource"].alias("") for part in parts)])
        message = f"it has no {table.name} for these terms to hold for. Add them, or delete this row."
        check.rows(lender, ~pl.col("resource").is_in(listed.implode()), "resource", message)
        for index, part in enumerate(parts):
            theirs = part.select("resource").join(lender, on="resource", how="left", maintain_order="left")
            for name in names:
                own = part[name] if name in part.columns else theirs[name].clear(part.height)
                message = f"{{{name}}} differs from the {{_own}} of its {table.name}. Give it in one place."
                check.rows(theirs.with_columns(_own=own), pl.col(name) != pl.col("_own"), name, message)
                parts[index] = parts[index].with_columns(own.fill_null(theirs[name]))
            places.borrow(part, [name for name in names if name not in part.columns], lender)
    return parts

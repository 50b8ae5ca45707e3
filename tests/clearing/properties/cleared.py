"""Clear a case exactly. Every clearing verifies its own result, and must find no problem."""

import pytest

import clearing


def cleared(tables, **options):
    result = clearing.clear(clearing.read(tables), gap=0, **options)
    assert not result.summary["problems"], result.summary["problems"]
    return result


def cost(tables, **options):
    return cleared(tables, **options).summary["objective"]


def dollars(amount):
    """Equal to within the rounding of a few imbalances."""
    return pytest.approx(amount, rel=1e-7, abs=0.05)


def without(tables, table, **cells):
    """The case less the rows that have these cells."""
    rows = [row for row in tables.get(table, []) if not cells.items() <= row.items()]
    return {name: value for name, value in {**tables, table: rows}.items() if value}


def with_cells(tables, table, **cells):
    return {**tables, table: [row | cells for row in tables[table]]}

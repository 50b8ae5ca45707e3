"""The limits on the system's tables. Those on the program that they make are in `clearing.model.size`."""

from clearing.case.case import Case, all_buses
from offersel.tables import FILE
from offersel.tables.faults import excerpt
from offersel.tables.limits import too_large

MOST_GRID_CELLS = 20_000_000
"""Flows, loads and prices are all held by period."""
MOST_PRODUCTS, MOST_ELEMENTS_LOST = 30, 500
"""The work grows with the square of each."""


def check_system_size(case: Case) -> None:
    tables, periods = case.tables, case.book.periods
    elements = all_buses(case).height + tables["branches"].height + tables["interfaces"]["interface"].n_unique()
    if elements * periods > MOST_GRID_CELLS:
        size = f"{elements:,} buses, branches and interfaces over {periods:,} periods make {elements * periods:,} cells"
        raise too_large(f"The grid's {size}, over the limit of {MOST_GRID_CELLS:,}. Shorten the horizon.", None)
    if (products := tables["reserves"]["product"].n_unique()) > MOST_PRODUCTS:
        message = f"it has {products:,} products, over the limit of {MOST_PRODUCTS}. Give a product's steps one name."
        raise too_large(message, tables["reserves"][FILE][0])
    if tables["contingencies"].height > MOST_ELEMENTS_LOST:
        name, rows = tables["contingencies"]["contingency"].value_counts(sort=True).row(0)
        if rows > MOST_ELEMENTS_LOST:
            size = f"{excerpt(name)} has {rows:,} rows, over the limit of {MOST_ELEMENTS_LOST}"
            raise too_large(f"{size}. Give each outage a name of its own.", tables["contingencies"][FILE][0])

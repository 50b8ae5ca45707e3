"""The limit on a grid, whose flows, loads and prices are all held by period."""

from clearing.case.case import Case, all_buses
from offersel.tables.limits import too_large

MOST_GRID_CELLS = 20_000_000


def check_grid_size(case: Case) -> None:
    tables, periods = case.tables, case.book.periods
    elements = all_buses(case).height + tables["branches"].height + tables["interfaces"]["interface"].n_unique()
    if elements * periods > MOST_GRID_CELLS:
        size = f"{elements:,} buses, branches and interfaces over {periods:,} periods make {elements * periods:,} cells"
        raise too_large(f"The grid's {size}, over the limit of {MOST_GRID_CELLS:,}. Shorten the horizon.", None)

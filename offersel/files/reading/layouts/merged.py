"""Values that are merged sideways, over hours or schedules. Saved as text, each is left in its first column alone."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from offersel.files.reading.cells import Cells
from offersel.files.reading.labels import Label, is_point
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.meanings import DAILY, ITEM
from offersel.files.reading.layouts.rows import column_of
from offersel.tables.faults import MOST_FAULTS_PER_CHECK, ROW, Checker, Fault, excerpt
from offersel.tables.places import Typed

_HOUR_ALONE = "it may hold for this hour alone or for all the blank ones after it. Fill in each hour"
_SCHEDULE_ALONE = "it may hold for this schedule alone or for all the blank ones after it. Fill in each, 0 for none."


def with_merged_cells_spread(columns: Sequence[pl.Series], cells: Cells, used: Sequence[Label]) -> list[pl.Series]:
    """In a workbook, such a value holds for each column that it covers."""
    columns, grouped = list(columns), {label.position for label in used if label.is_grouped}
    sources: dict[tuple[int, int], list[int]] = {}
    for row, first, last in cells.spans:
        for position in grouped.intersection(range(first + 1, last + 1)) if first in grouped else ():
            sources.setdefault((first, position), []).append(row)
    for (first, position), rows in sources.items():
        columns[position] = columns[position].clone().scatter(sorted(rows), columns[first].gather(sorted(rows)))
    return columns


def check_lost_merges(
    frame: pl.DataFrame, cells: Cells, used: Sequence[Label], form: Form, typed: Typed, check: Checker
) -> list[str]:
    """Refuse the rows that look merged. In text, any other blank after a value earns the note that is returned."""
    blanks: list[tuple[int, Label]] = []
    daily = ", or put it in a column called Daily" * any(label.name == ITEM for label in used)
    for run in _runs(used) if cells.is_typed_by_hand else ():
        term, given = _term_of_each_row(frame, run, used, form), list(map(_is_given, run))
        of_offer = term.is_in(list(form.table.columns))  # A resource's own term may stand in any one column.
        if cells.shows_merges:
            is_refused = _is_in_first_hour_alone(run, term, form)
        else:
            is_refused = _looks_merged(run, term, used, form)
        complaint = f"{_HOUR_ALONE}{daily}." if run[0].hour else _SCHEDULE_ALONE
        for row in frame.filter(of_offer & is_refused)[ROW].head(MOST_FAULTS_PER_CHECK):
            check.add(typed.at(Fault(complaint, rule=complaint), row, run[0].position))
        if not cells.shows_merges:
            first_rows = frame.select(
                pl.col(ROW).filter(of_offer, left, ~right).min().alias(str(at))
                for at, (left, right) in enumerate(pairwise(given))
            )
            blanks += [(row, label) for row, label in zip(first_rows.row(0), run[1:], strict=True) if row]
    if not blanks:
        return []
    row, label = min(blanks, key=lambda blank: blank[0])
    blank = f"the blank in row {row} under {excerpt(label.heading)}, and any like it, was read as not given"
    return [f"{typed.file}: {blank}. If it was merged with the cell to its left, fill it in."]


def _is_given(label: Label) -> pl.Expr:
    return pl.col(column_of(label)).is_not_null()


def _looks_merged(run: Sequence[Label], term: pl.Expr, used: Sequence[Label], form: Form) -> pl.Expr:
    """The row begins with a value, no two values are neighbours, and at least half of it is blank.

    Across schedules this counts only for a term that can be typed as 0. One may well lack another's limit or segment.
    """
    given = list(map(_is_given, run))
    gaps = pl.sum_horizontal(~_is_given(label) & _is_offered(label, used) for label in run)
    has_neighbours = pl.any_horizontal(left & right for left, right in pairwise(given))
    is_sparse = given[0] & ~has_neighbours & (gaps >= pl.sum_horizontal(given))
    times = ("min_run_h", "min_down_h", "notification_h", "startup_h")
    zero_if_blank = [name for name in form.columns if name.endswith("_cost") or name in ("eco_min_mw", *times)]
    return is_sparse if run[0].hour else is_sparse & term.is_in(zero_if_blank)


def _is_in_first_hour_alone(run: Sequence[Label], term: pl.Expr, form: Form) -> pl.Expr:
    """In a workbook a blank is surely one. Yet a term that is typed once may be meant for the whole day."""
    terms = [name for name in form.columns if name != "status" and not is_point(name) and run[0].hour]
    has_later = pl.any_horizontal(map(_is_given, run[1:]))
    return term.is_in(terms) & _is_given(run[0]) & ~has_later & has_later.any()


def _runs(used: Sequence[Label]) -> Iterator[list[Label]]:
    """Neighbouring columns that hold one term, for one hour or one schedule after another."""
    run: list[Label] = []
    for label in sorted(used, key=lambda label: label.position):
        if not label.hour and not (label.group and "schedule_type" in dict(label.group.cells)):
            continue
        is_next = run and (run[-1].position + 1, run[-1].name) == (label.position, label.name)
        if not is_next or (label.hour != run[-1].hour and label.group != run[-1].group):
            yield from [run] * (len(run) > 1)
            run = []
        run.append(label)
    yield from [run] * (len(run) > 1)


def _term_of_each_row(frame: pl.DataFrame, run: Sequence[Label], used: Sequence[Label], form: Form) -> pl.Expr:
    """Our column. It is null for an item that is passed over, or whose blank hours take a daily value."""
    item = next((column_of(label) for label in used if label.name == ITEM), None)
    if item is None or frame[item].dtype != pl.String:
        return pl.repeat(run[0].name, pl.len(), dtype=pl.String)
    names = {word: form.expected.match(word) for word in frame[item].unique().drop_nulls()}
    term = pl.col(item).replace_strict(names, default=None, return_dtype=pl.String)
    daily = [pl.col(column_of(label)).is_null() for label in used if label.name == DAILY]
    return pl.when(daily).then(term) if daily else term


def _is_offered(label: Label, used: Sequence[Label]) -> pl.Expr:
    """A schedule that is blank throughout is not offered, so none of its cells is a gap."""
    if label.group is None:
        return pl.lit(True)
    has_any = pl.any_horizontal(_is_given(each) for each in used if each.group == label.group)
    if all(each.name != ITEM for each in used):
        return has_any
    names = [column_of(each) for each in used if each.name == "resource"]
    return has_any.any().over(names) if names else has_any.any()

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
    """Refuse a row that looks as merged cells do in text: it begins with a value, no two values are neighbours,
    and at least half of it is blank.

    Any other blank after a value earns the note that is returned. In a workbook a blank is surely one, so there only
    a term that stands in its first hour alone is in doubt.
    """
    doubts: list[tuple[int, Label]] = []
    for run in _runs(used) if cells.is_typed_by_hand else ():
        term = _term_of_each_row(frame, run, used, form)
        given = [pl.col(column_of(label)).is_not_null() for label in run]
        is_gap = [~has & _is_offered(label, used) for label, has in zip(run, given, strict=True)]
        rows = frame.filter(term.is_in(list(form.table.columns)), pl.any_horizontal(_after_a_value(given, is_gap)))
        if cells.shows_merges:
            is_a_term = term.is_in([name for name in form.columns if name != "status" and not is_point(name)])
            has_later = pl.any_horizontal(given[1:])
            is_refused = is_a_term & ~has_later & bool(run[0].hour and frame.select(has_later.any()).item())
        else:
            is_refused = ~pl.any_horizontal(left & right for left, right in pairwise(given))
            is_refused &= pl.sum_horizontal(is_gap) >= pl.sum_horizontal(given)
            if not run[0].hour:  # One schedule may well have a segment or a limit that another lacks.
                is_refused &= term.is_in(_zero_if_blank(form))
        is_refused &= given[0]
        daily = ", or put it in a column called Daily" * any(label.name == ITEM for label in used)
        complaint = f"{_HOUR_ALONE}{daily}." if run[0].hour else _SCHEDULE_ALONE
        for row in rows.filter(is_refused)[ROW].head(MOST_FAULTS_PER_CHECK):
            check.add(typed.at(Fault(complaint, rule=complaint), row, run[0].position))
        if rows.height and not cells.shows_merges:
            after_a_value = rows.head(1).select(pl.concat_list(_after_a_value(given, is_gap))).item()
            doubts.append((rows[ROW][0], run[after_a_value.arg_max() + 1]))
    if not doubts:
        return []
    row, label = min(doubts, key=lambda doubt: doubt[0])
    blank = f"the blank in row {row} under {excerpt(label.heading)}, and any like it, was read as not given"
    return [f"{typed.file}: {blank}. If it was merged with the cell to its left, fill it in."]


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


def _after_a_value(given: Sequence[pl.Expr], is_gap: Sequence[pl.Expr]) -> list[pl.Expr]:
    """For each column but the first: it is a gap, and some column to its left has a value."""
    return [is_gap[at] & pl.any_horizontal(given[:at]) for at in range(1, len(given))]


def _term_of_each_row(frame: pl.DataFrame, run: Sequence[Label], used: Sequence[Label], form: Form) -> pl.Expr:
    """Our column. It is null for an item that is passed over, or whose blank hours take a daily value."""
    item = next((column_of(label) for label in used if label.name == ITEM), None)
    if item is None or frame[item].dtype != pl.String:
        return pl.lit(run[0].name, pl.String)
    names = {word: form.expected.match(word) for word in frame[item].unique().drop_nulls()}
    term = pl.col(item).replace_strict(names, default=None, return_dtype=pl.String)
    daily = [pl.col(column_of(label)).is_null() for label in used if label.name == DAILY]
    return pl.when(daily).then(term) if daily else term


def _is_offered(label: Label, used: Sequence[Label]) -> pl.Expr:
    """A schedule that is blank throughout is not offered, so none of its cells is a gap."""
    if label.group is None:
        return pl.lit(True)
    has_any = pl.any_horizontal(pl.col(column_of(each)).is_not_null() for each in used if each.group == label.group)
    if all(each.name != ITEM for each in used):
        return has_any
    names = [column_of(each) for each in used if each.name == "resource"]
    return has_any.any().over(names) if names else has_any.any()


def _zero_if_blank(form: Form) -> list[str]:
    times = ("min_run_h", "min_down_h", "notification_h", "startup_h")
    return [name for name in form.columns if name.endswith("_cost") or name in ("eco_min_mw", *times)]

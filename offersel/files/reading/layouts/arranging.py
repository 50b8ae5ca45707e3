"""From a sheet's cells to rows of our columns, not yet converted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import Cells, as_text
from offersel.files.reading.conversion import trimmed
from offersel.files.reading.labels import Label, is_unnamed, read_labels
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.meanings import ITEM, SEGMENT, Meanings
from offersel.files.reading.layouts.measures import with_units_in_cells
from offersel.files.reading.layouts.merged import check_lost_merges, with_merged_cells_spread
from offersel.files.reading.layouts.reshaping import AT, Reshaper
from offersel.files.reading.layouts.rows import column_of, merged_too, passed_over_rows, with_names_from_above
from offersel.files.reading.layouts.stores import limits_from_rating
from offersel.files.reading.phrases import phrase
from offersel.files.reading.spellings import is_bookkeeping, is_spelt
from offersel.tables.faults import FILE, ROW, Checker, Fault, excerpt
from offersel.tables.places import Typed

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)


@dataclass(frozen=True)
class Arranged:
    frame: pl.DataFrame
    """The columns under their declared names, with `_file` and `_row`. Text is trimmed and no row is empty."""
    terms: dict[str, str]
    """The heading of each, which may give a unit, or the side of the hour, or the order of a date.

    That of `period` is blank where hours run across the sheet with nothing over them.
    """
    typed: Typed
    spare: Sequence[str]
    """The headings of the columns that were passed over but may be one that the table lacks."""
    notes: Sequence[str]


def arranged(cells: Cells, form: Form, check: Checker) -> Arranged:
    """Faults go to `check`, but one that leaves the layout itself in doubt is raised."""
    columns = [trimmed(column) if column.dtype in _TEXT_TYPES else column for column in cells.columns]
    labels = read_labels(cells.header.rows, form.expected, cells.header.spans) if columns else []
    headings = {label.position: label.heading.strip() for label in labels}
    typed = Typed(file=cells.file, headings=headings, first_column=cells.first_column, heading_row=cells.header.end)
    meanings = Meanings(columns, form, typed, check)
    used = meanings.settle(labels)
    columns = with_merged_cells_spread(columns, cells, used)
    frame = cells.origin.hstack([column.alias(str(position)) for position, column in enumerate(columns)])
    order = (*form.keys, ITEM, SEGMENT)
    keys = sorted((label for label in used if label.name in order), key=lambda label: order.index(str(label.name)))
    values = [label for label in used if label.name not in order]

    passed: list[int] = []
    notes = [*cells.notes, *meanings.notes]
    if cells.is_typed_by_hand:
        passed, row_notes = passed_over_rows(_filled(frame, labels), keys, values, cells.file, form.offered)
        frame = frame.filter(~pl.col(ROW).is_in(passed)) if passed else frame
        notes += row_notes
    cells.refuse_flaws(rows=passed, positions=[label.position for label in meanings.spare])
    heeded = {label.position for label in (*used, *meanings.spare)}
    unheaded = [label for label in labels if label.position not in heeded and is_unnamed(label)]
    _check_unheaded(frame, unheaded, typed, check)
    frame = _filled(frame, used)
    spare = [label.heading for label in meanings.spare if _may_be_needed(label, frame[column_of(label)])]
    if cells.is_typed_by_hand and form.needs_a_resource:
        frame, name_notes = _with_names_from_above(frame, keys, values, form, typed, check)
        notes += name_notes
    notes += check_lost_merges(frame, cells, used, form, typed, check)
    frame = with_units_in_cells(frame, used, meanings.spare, form)

    used += [replace(label, name=glossary.RAMPS[1]) for label in used if _is_both_ramps(label, used)]
    used += limits_from_rating(used)
    terms = {str(label.name): label.term for label in used}
    if any(label.hour for label in used):
        terms["period"] = meanings.clock_heading
    by_position = Arranged(frame=frame, terms=terms, typed=typed, spare=spare, notes=notes)
    if any(label.is_grouped or label.name in (ITEM, SEGMENT) for label in used):
        return _reshaped(by_position, used, form, check)
    return _renamed(by_position, used)


def _renamed(sheet: Arranged, used: Sequence[Label]) -> Arranged:
    """A sheet whose rows are our rows."""
    columns = [sheet.frame[column_of(label)].alias(str(label.name)) for label in used]
    typed = replace(sheet.typed, positions={str(label.name): label.position for label in used})
    return replace(sheet, frame=pl.DataFrame([sheet.frame[FILE], sheet.frame[ROW], *columns]), typed=typed)


def _reshaped(sheet: Arranged, used: Sequence[Label], form: Form, check: Checker) -> Arranged:
    reshaper = Reshaper(form, sheet.typed, check)
    frame = reshaper.long(sheet.frame, used)
    names = {name: name.removeprefix(AT) for name in frame.columns if name.startswith(AT)}
    return replace(
        sheet,
        frame=frame.drop(names),
        terms=sheet.terms | reshaper.terms,
        typed=replace(sheet.typed, addresses=frame.select(FILE, ROW, *names).rename(names)),
        notes=[*sheet.notes, *reshaper.notes, _layout_note(used, sheet.typed.file)],
    )


def _may_be_needed(label: Label, cells: pl.Series) -> bool:
    return 2 * cells.count() > len(cells) and not label.is_grouped and not is_bookkeeping(phrase(label.term))


def _is_both_ramps(label: Label, used: Sequence[Label]) -> bool:
    is_alone = label.name == glossary.RAMPS[0] and all(other.name != glossary.RAMPS[1] for other in used)
    return is_alone and is_spelt(phrase(label.term), glossary.RAMP)


def _filled(frame: pl.DataFrame, labels: Sequence[Label]) -> pl.DataFrame:
    """The rows that have anything in these columns. One full column shows that all have, and saves the search."""
    if labels and all(frame[column_of(label)].has_nulls() for label in labels):
        return frame.filter(pl.any_horizontal(pl.col(map(column_of, labels)).is_not_null()))
    return frame


def _check_unheaded(frame: pl.DataFrame, labels: Sequence[Label], typed: Typed, check: Checker) -> None:
    for label in labels:
        column = frame[column_of(label)]
        is_row_numbers = as_text(column).drop_nulls().str.contains("^[0-9]+$").all()  # A data frame's, saved with it.
        if column.count() and not (is_row_numbers and (label.position == 0 or label.heading.strip())):
            index = column.is_not_null().arg_true()[0]
            message = f'"{excerpt(column[index])}" has no heading. Add one, or look for a stray separator in the row.'
            check.add(typed.at(Fault(message), frame[ROW][index], label.position))


def _with_names_from_above(
    frame: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label], form: Form, typed: Typed, check: Checker
) -> tuple[pl.DataFrame, list[str]]:
    frame, took_name = with_names_from_above(frame, keys, values)
    if not took_name.any():
        return frame, []
    if not any(label.name in (ITEM, SEGMENT) for label in keys):  # Those rows are one of ours, with one value each.
        terms = [label for label in values if label.name in form.table.columns and not label.is_grouped]
        for label, row in merged_too(frame, took_name, terms).items():
            message = "it is blank, like the name beside it, so it may mean the value above or none. Fill it in."
            check.add(typed.at(Fault(message, column=label.name), row, label.position))
            check.silence(typed.file, str(label.name))
    first = frame[ROW].filter(took_name)[0]
    return frame, [f"{typed.file}: row {first} and others with no name take the one above, as under a merged cell."]


def _layout_note(used: Sequence[Label], file: str) -> str:
    side_by_side = {name.removesuffix("_type") for label in used if label.group for name, _ in label.group.cells}
    layouts = {
        "hours across the columns": any(label.hour for label in used),
        **{f"{name}s side by side": True for name in sorted(side_by_side)},
        "a row for each item": any(label.name == ITEM for label in used),
        "a row for each segment": any(label.name == SEGMENT for label in used),
    }
    return f"{file}: read with {', and '.join(layout for layout, holds in layouts.items() if holds)}."

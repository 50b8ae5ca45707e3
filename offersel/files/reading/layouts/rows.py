"""Rows that are no data, and cells that are blank because the one above holds for them.

A frame here has `_file`, `_row`, and a column for each of the sheet's, named by its position.
"""

import re
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from offersel.files.reading.cells import as_text
from offersel.files.reading.labels import Label, is_point
from offersel.files.reading.layouts.meanings import ITEM, SEGMENT
from offersel.files.reading.numbers import to_number
from offersel.tables.faults import FILE, ROW, excerpt, some_names

_TOTAL = r"(?:(?:grand|sub)[ -]?)?totals?|sums?|average|avg"
_AROUND_A_TOTAL = r"fleet|portfolio|plant|daily|day|system|all|units?|offers?|offered|load|mwh?|of|for"
_AFTER_A_TOTAL = r"(?i)^(min|max|minimum|maximum|mean|median|count):?$"
_ALSO_NAMES = ("total", "sum", "avg", "average")
_HEADS_TOTALS = ("resource", "owner", "bus", "bid", "key", "day", "period", "schedule_type", ITEM, SEGMENT)
"""In other keys, such as a reserve product or a forecast, Total and Average are names like any other."""
_HEADS_SUBTOTALS = ("schedule", "configuration")
"""Here it is a label only on a row that has no resource, or has sums."""
_FOOTNOTE = r"(?i)^(\*|notes?\b|source\b|prepared\b)|\w+ \w+ \w+ \w+"
_SUM_TOLERANCE = 0.005
"""A typed total may be rounded by this share."""


def column_of(label: Label) -> str:
    return str(label.position)


def passed_over_rows(
    frame: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label], file: str, offered: Collection[str]
) -> tuple[list[int], list[str]]:
    """The numbers of the rows that hold totals, footnotes or the headings again, and notes on them.

    The resources that are `offered` are no totals, whatever their names.
    """
    if frame.height < 2:
        return [], []
    totals = _totals(frame, keys, values, offered)
    rest = frame.filter(~pl.col(ROW).is_in(list(totals))) if totals else frame
    found = (
        ("totals", totals),
        ("the headings again", _repeated_headings(rest, [*keys, *values])),
        ("a footnote", _footnotes(rest, keys, values)),
    )
    notes = []
    for what, rows in found:
        if rows:
            where, first = f"row{'s' * (len(rows) > 1)} {some_names(rows)}", excerpt(next(iter(rows.values())))
            notes.append(f'{file}: passed over {where} ("{first}") as {what}.')
    return [row for _, rows in found for row in rows], notes


def _total_labels(cells: pl.Series, names: pl.Series) -> list[str]:
    """Total, Fleet Total MW and Birch Total are labels. Total Energy 1 is a name."""
    distinct = cells.unique().drop_nulls()
    suspects = distinct.filter(distinct.str.contains(rf"(?i)\b({_TOTAL})\b"))
    known = {name.casefold() for name in as_text(names.unique().drop_nulls())} if len(suspects) else set()
    labels = []
    for text in suspects:
        rest = re.sub(rf"\b({_TOTAL})\b", "", text.casefold()).strip(" :-()")
        if rest in known or not re.sub(rf"\b({_AROUND_A_TOTAL})\b|\W", "", rest):
            labels.append(text)
    return labels


def _totals(
    frame: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label], offered: Collection[str]
) -> dict[int, str]:
    """The label of each row of totals. It stands in a key, or anywhere in a row that has no name."""
    key_columns = {column_of(label): label.name for label in keys}
    names = frame[column_of(keys[0])] if keys else pl.Series(dtype=pl.String).clear(frame.height)
    totals: dict[int, str] = {}
    for cells in frame.drop(FILE, ROW).iter_columns():
        key = key_columns.get(cells.name)
        is_key = key is not None
        if is_key and key not in (*_HEADS_TOTALS, *_HEADS_SUBTOTALS):
            continue
        if cells.dtype != pl.String or not (is_key or names.has_nulls()):
            continue
        for text in _total_labels(cells, names):
            is_labelled = (cells == text).fill_null(False) & (is_key | names.is_null())
            rows, others = frame.filter(is_labelled), frame.filter(~is_labelled)
            if key in _HEADS_SUBTOTALS:
                is_a_name = not names.filter(is_labelled).has_nulls() and not _has_sums(rows, others, values)
            else:
                may_be_a_name = cells.name == names.name and text.casefold() in _ALSO_NAMES
                is_a_name = text in offered or (may_be_a_name and _is_like_any_other(rows, others, keys, values))
            if others.height and not is_a_name:
                totals |= dict.fromkeys(rows[ROW], text)
    if totals and keys and names.dtype == pl.String:
        statistics = frame.filter(pl.col(ROW) > min(totals), pl.col(names.name).str.contains(_AFTER_A_TOTAL))
        totals |= dict(statistics.select(ROW, names.name).iter_rows())
    last = frame.tail(1)
    is_unlabelled = keys and keys[0].name == "resource" and not any(last[name].count() for name in key_columns)
    if is_unlabelled and last[ROW][0] not in totals and _has_sums(last, frame.head(-1), values):
        totals[last[ROW][0]] = "no name"
    return dict(sorted(totals.items()))


def _is_like_any_other(
    rows: pl.DataFrame, others: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label]
) -> bool:
    """A `Total` that has a schedule of its own, and sums neither all the others nor that schedule's, is a resource."""
    described = [column_of(label) for label in keys[1:] if label.name not in ("period", "day", ITEM)]
    if not any(rows[name].count() for name in described):
        return False
    alike = others.join(rows, on=described, how="semi", nulls_equal=True)
    numbers = [column_of(label) for label in values]
    is_a_copy = alike.height == 1 and alike.select(numbers).equals(rows.select(numbers))
    return not is_a_copy and not _has_sums(rows, others, values) and not _has_sums(rows, alike, values)


def _has_sums(rows: pl.DataFrame, others: pl.DataFrame, values: Sequence[Label]) -> bool:
    """Whether these rows add up to what two or more others do, in some column of values."""
    for label in values:
        ours, theirs = (
            pl.select(to_number(pl.lit(as_text(part[column_of(label)])))).to_series() for part in (rows, others)
        )
        total = float(theirs.sum())
        if (theirs != 0).sum() > 1 and total and abs(float(ours.sum()) - total) <= _SUM_TOLERANCE * abs(total):
            return True
    return False


def _repeated_headings(frame: pl.DataFrame, labels: Sequence[Label]) -> dict[int, str]:
    """Blocks that were pasted one under another each have the headings."""
    if len(labels) < 2 or any(frame[column_of(label)].dtype != pl.String for label in labels):
        return {}
    first = frame[column_of(labels[0])]
    if not first.has_nulls() and not any(part in first for part in labels[0].heading.strip().split(" / ")):
        return {}
    repeats = [pl.col(column_of(label)).is_in(label.heading.strip().split(" / ")) for label in labels]
    has_words = pl.any_horizontal(pl.col(map(column_of, labels)).str.contains(r"\pL"))
    rows = frame.filter(*(repeat.fill_null(True) for repeat in repeats), pl.sum_horizontal(repeats) > 1, has_words)
    return dict.fromkeys(rows[ROW], labels[0].heading)


def _footnotes(frame: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label]) -> dict[int, str]:
    """Sentences that stand alone in the first column, below the table and apart from it."""
    if not values or frame.is_empty():
        return {}
    first, *others = (column_of(label) for label in sorted((*keys, *values), key=lambda label: label.position))
    if frame[first].dtype != pl.String or not others or any(frame[name][-1] is not None for name in others):
        return {}
    is_sentence = pl.col(first).str.contains(_FOOTNOTE) & pl.all_horizontal(pl.col(others).is_null())
    last_of_data = frame.filter(~is_sentence.fill_null(False))[ROW].max()
    if not isinstance(last_of_data, int):
        return {}
    below = frame.filter(pl.col(ROW) > last_of_data)
    return dict(below.select(ROW, first).iter_rows()) if below.height and below[ROW][0] > last_of_data + 1 else {}


def with_names_from_above(
    frame: pl.DataFrame, keys: Sequence[Label], values: Sequence[Label]
) -> tuple[pl.DataFrame, pl.Series]:
    """Fill in what merged cells leave blank once they are saved as text. Also gives the rows that took a name.

    A sheet is written that way if some rows lack their resource, and none repeats that of the row above. As in a pivot
    table, a blank then takes the cell above if the keys to its left are blank too, and one to its right is not.
    A name on a row by itself heads the rows below.
    """
    ordered = sorted(keys, key=lambda label: label.position)
    names = next((frame[column_of(label)] for label in keys if label.name == "resource"), None)
    if names is None or len(keys) < 2 or not names.has_nulls() or (names == names.shift()).any():
        return frame, pl.Series(dtype=pl.Boolean)
    columns = [column_of(label) for label in ordered]
    filled = []
    for index, name in enumerate(columns[:-1]):
        is_ditto = pl.all_horizontal(pl.col(columns[: index + 1]).is_null())
        is_ditto &= pl.any_horizontal(pl.col(columns[index + 1 :]).is_not_null())
        begins_anew = pl.any_horizontal(pl.col(columns[: index + 1]).is_not_null()).cum_sum()
        filled.append(pl.when(is_ditto).then(pl.col(name).forward_fill().over(begins_anew)).otherwise(name).alias(name))
    is_alone = pl.all_horizontal(
        pl.col(column_of(label)).is_null() for label in (*keys, *values) if label.name != "resource"
    )
    heads_a_section = frame.select(is_alone & pl.col(names.name).is_null().shift(-1, fill_value=False)).to_series()
    frame = frame.with_columns(filled)
    took_name = names.is_null() & frame[names.name].is_not_null()
    return frame.filter(~heads_a_section), took_name.filter(~heads_a_section)


def merged_too(frame: pl.DataFrame, took_name: pl.Series, terms: Sequence[Label]) -> Mapping[Label, int]:
    """The first blank row of each column that is filled only beside the names. It was merged, or is meant as none."""
    doubtful = {}
    for label in terms:
        cells = frame[column_of(label)]
        is_under_a_value = took_name & cells.shift().is_not_null()
        is_later_point = is_point(label.name) and label.name not in ("mw1", "price1")
        if is_under_a_value.any() and not cells.filter(took_name).count() and not is_later_point:
            doubtful[label] = frame[ROW].filter(is_under_a_value)[0]
    return doubtful

"""A forecast whose prices stand side by side: a column for each forecast, day, resource or bus."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import as_text
from offersel.files.reading.hours import PEAK_CURE, is_a_peak_block
from offersel.files.reading.labels import Group, Label, is_unnamed
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.numbers import to_number
from offersel.files.reading.phrases import phrase, units_of
from offersel.files.reading.spellings import is_bookkeeping
from offersel.files.reading.words import Headings, heading_key, is_a_date

_LMP_PARTS = {"congestion", "cong", "mcc", "loss", "losses", "mlc"}
_ENERGY_PART = {"energy", "mec", "smec", "smp", "lambda"}
_NO_NAME = {
    *_LMP_PARTS,
    *("total", "average", "avg", "mean", "spread", "load", "demand", "temp", "temperature", "wind", "eco", "cost"),
    *("reg", "regup", "regdown", "spin", "nonspin", "sync", "reserve", "reserves", "rrs", "ecrs"),
}
"""Words of the columns of other numbers that stand beside those of prices."""
_OF_ANY_PRICE = {"lmp", "price", "forecast", "da", "dam", "node", "pnode", "bus"}


def with_prices_across(
    labels: Sequence[Label], columns: Sequence[pl.Series], form: Form, key: str
) -> tuple[list[Label], list[Label]]:
    """The labels with each column of prices named, and those that are spare. `key` tells forecasts apart."""
    (number,) = form.needed_numbers
    labels = [_by_its_upper_heading(label) for label in labels]
    is_given = any(label.name == number and not label.is_grouped for label in labels)
    is_given |= any(label.name and label.hour for label in labels)
    unknown = [label for label in labels if not is_given and _may_be_prices(label, columns[label.position], number)]
    groups = _of_places(unknown, form.priced_places, key)
    spare = _other_numbers([label for label in labels if label not in groups], form)
    others = [label for label in unknown if label not in (*groups, *spare) and not is_bookkeeping(phrase(label.term))]
    if groups:
        spare += others
    elif all(label.name != key for label in labels):
        has_days_down = any(label.name == "day" for label in labels)
        for label in others:
            column = "day" if is_a_date(label.term) and not has_days_down else key
            groups[label] = Group(label.term, ((column, label.term),))

    def named(label: Label) -> Label:
        doubt = PEAK_CURE if is_a_peak_block(label.term) else None
        return replace(label, name=number, term="", group=groups[label], doubt=doubt)

    return [named(label) if label in groups else label for label in labels if label not in spare], spare


def _by_its_upper_heading(label: Label) -> Label:
    """`Low` over `$/MWh` is named by Low alone."""
    upper, _, lower = label.heading.rpartition(" / ")
    is_a_unit = upper and label.term == lower and not phrase(lower).words and not label.is_grouped
    return replace(label, name=None, term=upper) if is_a_unit and label.name == "lmp" else label


def _may_be_prices(label: Label, cells: pl.Series, number: str) -> bool:
    if label.name or is_unnamed(label) or phrase(label.term).unit not in (None, *units_of(number)):
        return False
    return bool(2 * pl.select(to_number(pl.lit(as_text(cells))).count()).item() > cells.count())


def _other_numbers(labels: Sequence[Label], form: Form) -> list[Label]:
    """Load and reserve prices are spare. So is Energy beside Congestion: it is a part of the LMP."""
    of_other_tables = Headings(form.neighbours.elsewhere)
    words = {label: set(phrase(label.term).words) for label in labels if not of_other_tables.meaning(label.term)}
    has_parts = any(said & _LMP_PARTS for said in words.values())
    return [
        label
        for label, said in words.items()
        if (label.name is None and said & _NO_NAME) or (has_parts and said & _ENERGY_PART)
    ]


def _of_places(labels: Sequence[Label], places: Mapping[str, str], key: str) -> dict[Label, Group]:
    """The columns that are headed by a resource or a bus: `Ash`, `ASH LMP`, or with its forecast `Ash High`.

    Beside `Low` and `High`, `Base` is a forecast even if a resource has that name.
    """
    by_key: dict[str, str] = {}
    for name in places if labels else ():
        by_key.setdefault(heading_key("".join(phrase(name).said)), name)
    found = {label: place for label in labels if (place := _place_in(label.term, places, by_key))}
    scenarios = set(glossary.SCENARIOS.split("|"))
    if any(scenarios.intersection(phrase(label.term).words) for label in labels if label not in found):
        return {}
    groups = {}
    for label, (name, rest) in found.items():
        if _NO_NAME.isdisjoint(rest):
            forecast = [(key, " ".join(rest).capitalize())] if rest else []
            groups[label] = Group(label.term, ((places[name], name), *forecast))
    return groups


def _place_in(heading: str, places: Mapping[str, str], by_key: Mapping[str, str]) -> tuple[str, list[str]] | None:
    """The longest name among its words, and the words that are left. `Ash 2` is not Ash, nor `Case 1` the bus 1."""
    if heading in places:
        return heading, []
    words, qualifiers = phrase(heading).said, {*glossary.SCENARIOS.split("|"), *_NO_NAME}
    for length in range(len(words), 0, -1):
        for first in range(len(words) - length + 1):
            name = by_key.get("".join(words[first : first + length]))
            rest = [word for word in (*words[:first], *words[first + length :]) if word not in _OF_ANY_PRICE]
            if name and qualifiers.issuperset(rest) and not (rest and name.isdigit()):
                return name, rest
    return None

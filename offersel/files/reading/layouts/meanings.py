"""Which of a sheet's columns is which. Where the heading alone does not say, its cells may."""

import calendar
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import as_text
from offersel.files.reading.hours import ALL_DAY, PEAK_CURE, is_a_peak_block
from offersel.files.reading.labels import Label, is_point, is_unnamed
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.prices_across import with_prices_across
from offersel.files.reading.layouts.stores import with_store_terms
from offersel.files.reading.phrases import PREVAILING_TIMES, phrase
from offersel.files.reading.spare import MAP_CURE, NearMiss, near_miss
from offersel.files.reading.spellings import Rank, is_spelt
from offersel.files.reading.words import heading_key, to_choice, to_flag
from offersel.tables.faults import Checker, InputError, excerpt, some_names
from offersel.tables.places import Typed

ITEM, SEGMENT, VALUE, DAILY = "_item", "_segment", "_value", "_daily"
"""Working columns: the term that a row gives, its point of the curve, the term's value, and its value in any hour."""

_MOST_WORDS = 200
"""A column with more distinct cells than this is not one of items, choices or units."""
_WEEKDAYS = {day.casefold() for day in (*calendar.day_name, *calendar.day_abbr)}
_LONGEST_STARTUP_H = 168
_MOST_SHOWN = 30


class Meanings:
    """Settles the `labels` of one sheet. Faults go to `check`, and what was passed over or assumed to `notes`."""

    def __init__(self, columns: Sequence[pl.Series], form: Form, typed: Typed, check: Checker) -> None:
        self._columns, self._form, self._typed, self._check = columns, form, typed, check
        self._expected, self._file = form.expected, typed.file
        self.notes: list[str] = []
        self.spare: list[Label] = []
        self.clock_heading = ""
        """Over hours that run across the sheet, or beside them."""

    def settle(self, labels: Sequence[Label]) -> list[Label]:
        """The columns that are read, each with a name."""
        self.spare = [label for label in labels if self._expected.is_ignored(label.heading)]
        labels = [label for label in labels if label not in self.spare]
        if "capacity_mwh" in self._form.columns:
            labels = with_store_terms(labels, self._columns, is_of_offers="price1" in self._expected.names)
        self._raise_doubts(labels)
        if self._form.table.across:
            self._check_no_peak_blocks(labels)
        labels = self._with_values_named([self._by_cells(label, labels) for label in labels])
        if self._form.table.across:
            labels, spare = with_prices_across(labels, self._columns, self._form, self._form.table.across)
            self.spare += spare
            self._raise_doubts(labels)
        used = self._without_rivals([label for label in labels if label.name])
        found = {label.name for label in used if label.name}
        for label in labels:
            if label.name is None and not is_unnamed(label):
                self._pass_over_or_refuse(label, found)
        self._note(used)
        return used

    def _raise_doubts(self, labels: Sequence[Label]) -> None:
        for label in labels:
            if label.doubt and (label.name or not label.term):
                raise InputError([self._typed.of_heading(label.doubt, label.position)])

    def _check_no_peak_blocks(self, labels: Sequence[Label]) -> None:
        """On-Peak and Off-Peak are no hours. Beside a column of hours, one that marks them so is only spare."""
        has_hours = any(label.name == "period" or label.hour for label in labels)
        for label in labels:
            may_tell_hours = label.name == "period" or (label.name is None and not has_hours)
            if may_tell_hours and any(map(is_a_peak_block, self._words(label))):
                raise InputError([self._typed.of_heading(PEAK_CURE, label.position)])

    def _words(self, label: Label) -> list[str]:
        """The distinct cells of a column of few."""
        distinct = self._columns[label.position].unique().drop_nulls()
        return as_text(distinct).to_list() if len(distinct) <= _MOST_WORDS else []

    def _all(self, label: Label, holds: Callable[[str], object]) -> bool:
        words = self._words(label)
        return bool(words) and all(map(holds, words))

    def _by_cells(self, label: Label, labels: Sequence[Label]) -> Label:
        """`Type` over Price and Cost is the schedule's. `Unit` over MW and $/MWh, `Day` over Monday, and `Online`
        over dates are spare.
        """
        if label.name is None:
            for spellings, names in glossary.BY_CELLS.items():
                fitting = [
                    name for name in names if is_spelt(phrase(label.term), spellings) and self._fits(label, name)
                ]
                if len(fitting) == 1:
                    return replace(label, name=fitting[0])
            return label
        is_of_measures = heading_key(label.term) in ("unit", "units") and self._all(label, is_measure)
        has_dates = label.name == "day" and sum(other.name == "day" for other in labels) > 1
        is_of_weekdays = has_dates and self._all(label, lambda word: word.casefold() in _WEEKDAYS)
        may_be_no_state = label.name == "currently_online" and self._rank(label) == Rank.LAST_RESORT
        is_no_state = may_be_no_state and all(to_flag(word, "currently_online") is None for word in self._words(label))
        if is_of_measures or is_of_weekdays or is_no_state:
            self.spare.append(label)
            return replace(label, name=None, heading="", term="")
        if label.name == "startup_h" and heading_key(label.term) == "startup":
            self._check_startup(label, labels)
        return label

    def _check_startup(self, label: Label, labels: Sequence[Label]) -> None:
        """A bare Startup is our startup_h without its unit. Among a desk's words it is as likely a cost."""
        if any((other.name or "").endswith("start_cost") for other in labels):
            return
        looks_like_dollars = (self._columns[label.position].cast(pl.Float64, strict=False) > _LONGEST_STARTUP_H).any()
        headed = (other for other in labels if other.term and not is_unnamed(other))
        if looks_like_dollars or any(self._rank(other) != Rank.OUR_NAME for other in headed):
            self._refuse(label, f"it may mean start_cost or startup_h. {MAP_CURE}")
        self.notes.append(f'{self._file}: read "{excerpt(label.heading)}" as hours. If it is a cost, add ($).')

    def _fits(self, label: Label, name: str) -> bool:
        """Whether most of its words are that column's. Yes and no do not tell passing from failing."""
        column = self._form.columns.get(name)
        if column is None:
            return False
        words = self._words(label)
        if column.choices:
            fitting = [word for word in words if to_choice(word, column.choices)]
        else:
            fitting = [word for word in words if to_flag(word) is None and to_flag(word, name) is not None]
        return 2 * len(fitting) > len(words)

    def _with_values_named(self, labels: list[Label]) -> list[Label]:
        """Say what stands under the headings that give only an hour or a schedule."""
        if any(label.hour for label in labels):
            corner = [label for label in labels if label.name == "period" and not label.is_grouped]
            self.clock_heading = next((label.clock for label in labels if label.clock), "") or "".join(
                c.term for c in corner
            )
            labels = [replace(label, name=None, term="", heading="") if label in corner else label for label in labels]
            self.spare += [label for label in corner if not self._items_in(label)]
        if "mw1" in self._expected.names:
            labels = [replace(label, name=SEGMENT) if _numbers_segments(label) else label for label in labels]
        unsaid = [label for label in labels if label.is_grouped and not label.term]
        if not unsaid:
            return labels
        unknown = [label for label in labels if label.name is None and not label.is_grouped]
        item = max(unknown, key=self._items_in, default=None)
        if item is not None and self._items_in(item):
            named = {item.position: ITEM} | {label.position: VALUE for label in unsaid}
            named |= {label.position: DAILY for label in unknown if re.search(ALL_DAY, label.term) and unsaid[0].hour}
        else:
            named = dict.fromkeys((label.position for label in unsaid), self._only_term_lacking(labels, unsaid[0]))
        return [replace(label, name=named.get(label.position, label.name)) for label in labels]

    def _items_in(self, label: Label) -> int:
        return sum(self._expected.match(word) not in (None, *self._form.table.key) for word in self._words(label))

    def _only_term_lacking(self, labels: Sequence[Label], first: Label) -> str:
        """With no column of items, the hours or schedules can only hold the one number that each row still needs."""
        needed = [*self._form.needed_numbers, *(("price1", "eco_max_mw") if "price1" in self._expected.names else ())]
        lacking = [name for name in needed if name not in {label.name for label in labels}]
        if len(lacking) != 1 or (first.hour is None and lacking != ["price1"]):
            cure = "Name it in a row above, or in a column called Item."
            raise InputError([self._typed.of_heading(f"nothing says what its cells are. {cure}", first.position)])
        self.notes.append(f"{self._file}: took the cells under {excerpt(first.heading)} and its like for {lacking[0]}.")
        return lacking[0]

    def _rank(self, label: Label) -> Rank:
        meaning = self._expected.meaning(label.term)
        return meaning.rank if meaning else Rank.DESK_WORD

    def _without_rivals(self, labels: Sequence[Label]) -> list[Label]:
        """One column for each name, schedule and hour. An hour may come twice, as it does when the clocks go back."""
        kept: dict[object, Label] = {}
        for label in sorted(labels, key=self._rank):
            rival = kept.setdefault((label.name, label.group, label.hour and (label.hour, label.position)), label)
            if rival is label:
                continue
            if self._rank(label) > self._rank(rival) and self._adds_nothing(label, rival):
                self.spare.append(label)
            elif self._rank(label) == Rank.OUR_NAME:
                self._refuse(label, f"two columns are headed {label.name}. Delete one.")
            else:
                self._refuse(label, f'two columns may be {label.name}: this and "{excerpt(rival.heading)}". {MAP_CURE}')
        common = {label.name: label for label in kept.values() if not label.is_grouped}
        for label in kept.values():
            if label.is_grouped and label.name in common:
                message = f'it gives {label.name}, and so does "{excerpt(label.heading)}". Keep one or the other.'
                raise InputError([self._typed.of_heading(message, common[label.name].position)])
        return sorted(kept.values(), key=lambda label: label.position)

    def _adds_nothing(self, label: Label, rival: Label) -> bool:
        """Unit ID beside Unit Name adds nothing. Plant does, if two plants each have a unit 1."""
        if label.name != "resource":
            return self._rank(label) == Rank.LAST_RESORT
        pairs = pl.DataFrame({"kept": self._columns[rival.position], "other": self._columns[label.position]})
        return not pairs.drop_nulls().unique()["kept"].is_duplicated().any()

    def _pass_over_or_refuse(self, label: Label, found: set[str]) -> None:
        near = near_miss(label.heading, label.term, found, self._form.neighbours)
        is_of_zones = heading_key(label.term) in ("timezone", "tz")
        if is_of_zones and not self._all(label, lambda word: word.casefold() in PREVAILING_TIMES):
            near = NearMiss("hours are read in the market's prevailing time. Convert any others, and delete this.")
        if near is None:
            self.spare.append(label)
            return
        self._refuse(label, near.complaint)
        for name in set(near.names) - found:
            self._check.silence(self._file, name)

    def _refuse(self, label: Label, complaint: str) -> None:
        self._check.add(self._typed.of_heading(complaint, label.position))

    def _note(self, used: Sequence[Label]) -> None:
        names = {label.name for label in used}
        for label in used:
            if label.name == "charge_efficiency" and "charge" not in heading_key(label.term):
                if "discharge_efficiency" in names:
                    self._refuse(label, f"it may be that of charging or of the round trip. {MAP_CURE}")
                self.notes.append(
                    f'{self._file}: took "{excerpt(label.heading)}" for the round trip, all lost in charging.'
                )
        worded = {
            excerpt(label.term): label.name
            for label in used
            if label.name in self._form.columns and label.term and self._rank(label) != Rank.OUR_NAME
            if not (is_point(label.name) and phrase(label.term).point)
        }
        if worded:
            pairs = some_names((f"{term} as {name}" for term, name in worded.items()), _MOST_SHOWN)
            self.notes.append(f"{self._file}: read {pairs}.")
        if spare := dict.fromkeys(label.heading.strip() for label in self.spare if label.heading.strip()):
            self.notes.append(
                f"{self._file}: passed over the column{'s' * (len(spare) > 1)} {some_names(spare, _MOST_SHOWN)}."
            )


def is_measure(word: str) -> bool:
    said = phrase(f"({word})")  # In brackets, min is minutes.
    return not said.words or (said.unit is not None and not said.point) or heading_key(word) in ("count", "text")


def _numbers_segments(label: Label) -> bool:
    return label.name is None and not label.is_grouped and is_spelt(phrase(label.term), "offer|bid? seg no|number|id?")

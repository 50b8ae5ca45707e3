"""The checked offers of a market."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from offersel.files.reading.sheets import Reading
from offersel.offers import days, defaults, modes, plants, tps_results
from offersel.offers.rule_sets import RULE_SETS, Rules, RuleSet, require_own_name
from offersel.offers.settings import HourlyCost, Settings
from offersel.tables import Checker, Fault, InputError, gather, parse_settings
from offersel.ui.contents import Contents


@dataclass(frozen=True, eq=False, repr=False)
class Book(Contents):
    """Every seller's offers, checked. Made by `offersel.read`.

    `tables` holds the tables as they were given, typed, with each row's origin in `_file` and `_row`.
    A `schedule_type` is blank there if the schedule's name decides it. The other frames have every default filled in.
    """

    settings: Settings
    tables: Mapping[str, pl.DataFrame]
    notes: tuple[str, ...] = ()
    """What a reader passed over or assumed."""
    paths: tuple[Path, ...] = ()
    """The files that it was read from."""
    unchecked: tuple[str, ...] = ()
    """The tables of its input that only a clearing reads."""
    own_rule_set: RuleSet | None = None
    """A designer's own, from `with_settings`. The settings hold its name."""
    default_horizon: bool = False
    """Whether the horizon is a day because nothing in the input names a period."""
    stated_horizon: bool = False
    """Whether the horizon is the `periods` of the settings table."""
    inputs: tuple[str, ...] = ()
    """The files and folders that were named, as they were given."""
    assumed_tps_failed: bool | None = None
    """From `with_settings`: every resource failed the TPS test, or none did, whatever the tables say."""
    reading: Reading = field(default_factory=Reading)
    """The clock and the saved map that it was read by, and where each of its cells was typed."""

    def _headline(self) -> str:
        return f"Book of {self.resources.height:,} resources over {self.periods} periods"

    def checker(self) -> Checker:
        """Collects faults in the rows of its tables, and takes each to the cell that was typed."""
        return Checker(self.reading.places.locate)

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return self.tables

    @property
    def periods(self) -> int:
        assert self.settings.periods is not None
        return self.settings.periods

    @property
    def rule_set(self) -> RuleSet:
        return self.own_rule_set or RULE_SETS[self.settings.rules]

    @property
    def dates(self) -> list[str]:
        """The days that it is for, as 2025-06-24: those of `days`, else that on which it starts. There may be none."""
        if named := self._named_days():
            return named
        starts = self.settings.period_starts()
        return [starts[0].date().isoformat()] if starts else []

    def _named_days(self) -> list[str]:
        """Offers with neither a day nor a start stand on every day that has a result of the TPS test."""
        named = days.named_days(self.tables["offers"])
        return named if named or self.settings.start else days.named_days(self.tables["tps_results"])

    @cached_property
    def resources(self) -> pl.DataFrame:
        """A row for each resource. In a book of one day, `tps_failed` has that day's `tps_results`."""
        resources = defaults.all_resources(self.tables)
        if self.assumed_tps_failed is not None:
            return resources.with_columns(tps_failed=self.assumed_tps_failed)
        dates = self.dates
        return tps_results.with_results(resources, self.tables["tps_results"], dates[0] if len(dates) == 1 else None)

    @cached_property
    def offers(self) -> pl.DataFrame:
        """A row for each offer as submitted, available or not."""
        return defaults.full_offers(self.tables["offers"], self.resources)

    @cached_property
    def configurations(self) -> pl.DataFrame:
        """A row for each configuration of each plant."""
        return plants.all_configurations(self.tables)

    @cached_property
    def components(self) -> pl.DataFrame:
        """A row for each component of each configuration on each schedule."""
        return plants.component_times(self.offers, self.configurations, self.tables["components"])

    @cached_property
    def moves(self) -> pl.DataFrame:
        """A row for each move that a plant may make. A blank `cost` is the rise in hot start cost."""
        return plants.all_moves(self.configurations, self.tables["transitions"])

    def with_settings(
        self,
        *,
        rules: Rules | RuleSet | None = None,
        emergency: bool | None = None,
        hourly_cost: HourlyCost | None = None,
        tps_failed: bool | None = None,
    ) -> "Book":
        """The same offers under other conditions. An option left as None stays as it is.

        `tps_failed` has every resource fail the TPS test, or pass it, whatever the tables say.
        """
        if not isinstance(tps_failed, bool | None):
            raise TypeError("tps_failed takes True or False, for every resource. Name resources in tps_results.")
        options = {"rules": rules, "emergency": emergency, "hourly_cost": hourly_cost}
        changes = {key: value for key, value in options.items() if value not in (None, getattr(self.settings, key))}
        if not changes and tps_failed is None:
            return self
        if isinstance(rules, RuleSet):
            own_rule_set: RuleSet | None = require_own_name(rules)
            update = _checked({key: value for key, value in changes.items() if key != "rules"}) | {"rules": rules.name}
        else:
            own_rule_set = None if "rules" in changes else self.own_rule_set
            update = _checked(changes)
        book = replace(self, settings=self.settings.model_copy(update=update), own_rule_set=own_rule_set)
        # No cached frame depends on the three settings, and only `resources` on the test, so the new book shares them.
        cached = {name: frame for name, frame in vars(self).items() if isinstance(frame, pl.DataFrame)}
        if tps_failed is not None:
            book = replace(book, assumed_tps_failed=tps_failed)
            cached["resources"] = self.resources.with_columns(tps_failed=tps_failed)
        vars(book).update(cached)
        return book

    def hourly_offers(self) -> pl.DataFrame:
        """A row for each day and period in which a schedule (and configuration) is available, in no set order."""
        if self._named_days() != days.named_days(self.tables["offers"])[:1]:  # Several days, or one that they lack.
            return pl.concat(daily.hourly_offers() for _, daily in self.days())
        barred = ["unavailable"] if self.settings.emergency else ["unavailable", "emergency"]
        return days.one_row_a_period(self.offers, self.settings).filter(~pl.col("status").is_in(barred))

    def offers_of(self, schedules: pl.DataFrame) -> pl.DataFrame:
        """The `hourly_offers` of the `resource` and `schedule` pairs in a table, such as a result's selections."""
        keys = [key for key in ("day", "resource", "schedule") if key in schedules.columns]
        return self.hourly_offers().join(schedules, on=keys, how="semi")

    def by_mode(self, hourly: pl.DataFrame) -> pl.DataFrame:
        """Some `hourly_offers`, with each of a store's split into a `direction` of charge and one of discharge."""
        return modes.by_mode(hourly, self.tables["storage"])

    def days(self) -> Iterator[tuple[str | None, "Book"]]:
        """Each operating day that the offers name, with a book of its own.

        If they name none and have no `start`, the days are those of `tps_results`. Failing that, the one day is None.
        """
        named = self._named_days()
        if not named:
            yield None, self._with_results_of(next(iter(self.dates), None))
        for day in named:
            yield day, self._with_offers_of(day)._with_results_of(day)

    def _with_offers_of(self, day: str) -> "Book":
        offers = self.tables["offers"]
        named = days.named_days(offers)
        if named == [day]:
            return self
        if not named:
            return replace(self, tables={**self.tables, "offers": offers.with_columns(day=pl.lit(day))})
        rows = days.rows_on(offers, day)
        periods = days.periods_of_day(rows, self.settings)
        tables = {**self.tables, "offers": rows.filter(pl.col("period").fill_null(0) <= periods)}
        return replace(self, settings=self.settings.model_copy(update={"periods": periods}), tables=tables)

    def _with_results_of(self, day: str | None) -> "Book":
        results = self.tables["tps_results"]
        if not days.named_days(results):
            return self
        return replace(self, tables={**self.tables, "tps_results": tps_results.results_on(results, day)})


def _checked(options: Mapping[str, object]) -> dict[str, object]:
    """Arguments that stand in for settings, read as the settings table would be."""
    check = Checker()
    checked = parse_settings(gather([{"settings": options}]), Settings, check)
    if check.faults:
        raise InputError(Fault(f"The {fault.column} argument: {fault.message}") for fault in check.faults)
    return {key: getattr(checked, key) for key in options}


def require_book(book: object, function: str) -> None:
    if not isinstance(book, Book):
        cure = "Pass case.book." if isinstance(getattr(book, "book", None), Book) else "Call offersel.read on it first."
        raise TypeError(f"offersel.{function} takes a Book, not a {type(book).__name__}. {cure}")

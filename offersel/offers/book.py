"""The checked offers of a market."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from offersel.offers import days, defaults, modes, plants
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

    def _headline(self) -> str:
        return f"Book of {self.resources.height:,} resources over {self.periods} periods"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return self.tables

    @property
    def periods(self) -> int:
        assert self.settings.periods is not None
        return self.settings.periods

    @property
    def rule_set(self) -> RuleSet:
        return self.own_rule_set or RULE_SETS[self.settings.rules]

    @cached_property
    def resources(self) -> pl.DataFrame:
        """A row for each resource."""
        return defaults.all_resources(self.tables)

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
    ) -> "Book":
        """The same offers under other conditions. An option left as None stays as it is."""
        options = {"rules": rules, "emergency": emergency, "hourly_cost": hourly_cost}
        changes = {key: value for key, value in options.items() if value not in (None, getattr(self.settings, key))}
        if not changes:
            return self
        if isinstance(rules, RuleSet):
            own_rule_set: RuleSet | None = require_own_name(rules)
            update = _checked({key: value for key, value in changes.items() if key != "rules"}) | {"rules": rules.name}
        else:
            own_rule_set = None if "rules" in changes else self.own_rule_set
            update = _checked(changes)
        book = replace(self, settings=self.settings.model_copy(update=update), own_rule_set=own_rule_set)
        # No cached frame depends on these three settings, so the new book shares them.
        vars(book).update({name: frame for name, frame in vars(self).items() if isinstance(frame, pl.DataFrame)})
        return book

    def hourly_offers(self) -> pl.DataFrame:
        """A row for each day and period in which a schedule (and configuration) is available, in no set order."""
        if len(days.named_days(self.tables["offers"])) > 1:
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
        """Each operating day that the offers name, with a book of its own. If they name none, the one day is None."""
        named = days.named_days(self.tables["offers"])
        if len(named) <= 1:
            yield next(iter(named), None), self
            return
        for day in named:
            rows = days.rows_on(self.tables["offers"], day)
            periods = days.periods_of_day(rows, self.settings)
            tables = {**self.tables, "offers": rows.filter(pl.col("period").fill_null(0) <= periods)}
            yield day, replace(self, settings=self.settings.model_copy(update={"periods": periods}), tables=tables)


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

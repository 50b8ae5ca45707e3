"""Which rows of `offers` hold on which day and in which period. Nothing else resolves these.

A row with no `day` holds on every day, and one with no `period` in every period that has no row of its own.
Wherever a dated row holds, it replaces any undated row of the same schedule and configuration. But once its day
has ended, one with no `period` gives way to them.
"""

from dataclasses import dataclass

import polars as pl

from offersel.offers.settings import Settings
from offersel.tables import FILE, Fault, InputError, by_period
from offersel.tables.faults import some_names

_OFFER = ["resource", "schedule", "configuration"]
_IS_DATED = pl.col("day").is_not_null()
_SHORTEST_DAY_H, _LONGEST_DAY_H = 23, 25


def named_days(offers: pl.DataFrame) -> list[str]:
    return offers["day"].drop_nulls().unique().sort().to_list()


def rows_on(offers: pl.DataFrame, day: str) -> pl.DataFrame:
    return offers.filter(~_IS_DATED | (pl.col("day") == day))


def one_row_a_period(offers: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The row that holds for each schedule, configuration and period. `offers` are in full, and of one day at most."""
    periods = settings.periods or 0
    if offers["day"].null_count() in (0, offers.height):
        return by_period(offers, _OFFER, periods)
    day, place = named_days(offers)[0], [*_OFFER, "period"]
    undated = by_period(offers.filter(~_IS_DATED), _OFFER, periods).with_columns(day=pl.lit(day))
    dated = by_period(offers.filter(_IS_DATED).with_columns(all_day=pl.col("period").is_null()), _OFFER, periods)
    outlasts_its_day = pl.col("all_day") & (pl.col("period") > _last_period_of(day, settings))
    held = dated.filter(~outlasts_its_day).drop("all_day")
    for fallback in (undated, dated.filter(outlasts_its_day).drop("all_day")):
        held = pl.concat([held, fallback.join(held, on=place, how="anti", nulls_equal=True)])
    return held


def _last_period_of(day: str, settings: Settings) -> int:
    """Where the horizon's first operating day ends. Unless `start` is on this day, 25 hours may still be one day."""
    days, starts = settings.operating_days(), settings.period_starts()
    begins_that_day = starts is not None and starts[0].date().isoformat() == day
    return days.count(0) if begins_that_day or len(days) * settings.period_h > _LONGEST_DAY_H else len(days)


def periods_of_day(rows: pl.DataFrame, settings: Settings) -> int:
    """How long one of several days is: the whole horizon, unless that is longer only because the clocks change."""
    assert settings.periods is not None
    named = rows.filter(_IS_DATED)["period"]
    if named.has_nulls():
        return settings.periods
    last: int = named.sort()[-1]
    is_whole_day = (
        last * settings.period_h >= _SHORTEST_DAY_H and settings.periods * settings.period_h <= _LONGEST_DAY_H
    )
    return last if is_whole_day else settings.periods


@dataclass(frozen=True, eq=False)
class PickedDay:
    offers: pl.DataFrame
    settings: Settings
    notes: tuple[str, ...] = ()
    no_effect: str | None = None
    """The note, if picking it changed nothing."""


def pick_day(offers: pl.DataFrame, settings: Settings, day: str, tested_days: list[str]) -> PickedDay:
    """The offers and settings of one day. Raises `InputError` if the input is for other days.

    `tested_days` are those that `tps_results` names.
    """
    days = named_days(offers)
    if not days and tested_days and settings.start is None:
        notes = () if day in tested_days else (f"No row of tps_results is dated {day}.",)
        return PickedDay(offers=offers, settings=settings, notes=notes)
    if not days:
        return PickedDay(offers=offers, settings=settings, no_effect=_note_on_undated(settings, day))
    has_standing_offers = (settings.start or "").startswith(day) and offers["day"].has_nulls()
    if day not in days and not has_standing_offers:
        message = f"no offer is for {day}. Give --day one of {some_names(days)}."
        raise InputError([Fault(message, offers.filter(_IS_DATED)[FILE][0], column="day")])
    if days == [day] and (settings.start or day).startswith(day):
        return PickedDay(offers=offers, settings=settings)
    if settings.start is not None or settings.timezone is not None:
        settings = settings.starting_on(day)
    return PickedDay(offers=_with_absentees(rows_on(offers, day), offers, day), settings=settings)


def _note_on_undated(settings: Settings, day: str) -> str | None:
    if settings.start is None:
        return f"--day {day} has no effect on the offers: none is dated, so they hold on every day."
    if not settings.start.startswith(day):
        message = (
            f"the case begins on {settings.start}, and no offer names a day. Leave out --day {day}, or change this."
        )
        raise InputError([Fault(message, "settings", column="start")])
    if (settings.periods or 0) * settings.period_h > _LONGEST_DAY_H:
        return f"--day {day} has no effect: the case begins then, and all its {settings.periods:,} periods are kept."
    return None


def _with_absentees(rows: pl.DataFrame, offers: pl.DataFrame, day: str) -> pl.DataFrame:
    """What is offered on other days only stays, as unavailable, so that the other tables may still name it."""
    keys = [*_OFFER, "schedule_type"]
    absent = offers.join(rows, on=keys, how="anti", nulls_equal=True)
    absent = absent.sort("day", "period").unique(keys, keep="first", maintain_order=True)
    unavailable = absent.with_columns(day=pl.lit(day), period=pl.lit(None, pl.Int64), status=pl.lit("unavailable"))
    return pl.concat([rows, unavailable])

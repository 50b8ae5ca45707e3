"""What is valid in the offers, but is often a slip."""

import re
from collections import defaultdict

import polars as pl

from offersel.offers.book import Book
from offersel.offers.curves import point_count
from offersel.offers.schedule_types import type_in_name
from offersel.tables.faults import FILE, excerpt, some_names

_NAMES_SHOWN = 3
_ROUNDING_MW = 1e-6
_OFFERED = pl.col("status") != "unavailable"
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def short_curve_notes(offers: pl.DataFrame, files: list[str]) -> list[str]:
    """A note on the offers from these files whose eco-max lies beyond the curve."""
    last_mw = pl.max_horizontal(f"mw{point}" for point in range(1, point_count(offers) + 1))
    names = _resources_where(offers, pl.col("eco_max_mw") > last_mw + _ROUNDING_MW, pl.col(FILE).is_in(files))
    if not names:
        return []
    shown = ", ".join(map(excerpt, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
    whose = f"{len(names):,} resource{'s' * (len(names) > 1)} ({shown})"
    return [f"eco_max_mw is beyond the curve's last MW for {whose}. The last price holds up to it."]


def consuming_generator_notes(offers: pl.DataFrame) -> list[str]:
    """A battery entered with no kind would be a generator that can consume for ever."""
    names = _resources_where(offers, pl.col("kind") == "generator", pl.col("eco_min_mw") < 0)
    cure = "If one is a battery, set its kind to storage in resources."
    note = f"A generator with a negative eco_min_mw may consume with no limit on energy: {some_names(names)}. {cure}"
    return [note] if names else []


def doubtful_type_notes(typed: pl.DataFrame) -> list[str]:
    """With no type, `Cost gas` and `1` are price schedules: only a whole name decides. `typed` has no defaults yet."""
    if not typed["schedule_type"].has_nulls() or not typed["schedule"].count():
        return []
    schedules = typed.group_by("resource", "schedule").agg(is_typed=pl.col("schedule_type").is_not_null().any())
    schedules = schedules.with_columns(named_type=type_in_name(schedules["schedule"]))
    is_undecided = ~pl.col("is_typed") & pl.col("named_type").is_null()
    names = schedules.filter(is_undecided)["schedule"].drop_nulls().unique().sort()
    cure = "If one is cost-based or parameter-limited, give its schedule_type."
    if doubtful := [name for name in names if {"cost", "pls"} & {word.lower() for word in _WORD.findall(name)}]:
        which = some_names(doubtful)
        return [f"With no schedule_type, these are price schedules in spite of their names: {which}. {cure}"]
    blind = schedules.filter(is_undecided.all().over("resource"), pl.len().over("resource") > 1)
    if blind.is_empty():
        return []
    whose = f"every schedule of {some_names(blind['resource'].unique().sort(), _NAMES_SHOWN)} is a price schedule"
    which = some_names(blind["schedule"].drop_nulls().unique().sort())
    return [f"With no schedule_type, {whose} ({which}), so the audit has no cost to compare with. {cure}"]


def _resources_where(offers: pl.DataFrame, *conditions: pl.Expr) -> list[str]:
    names = offers.lazy().filter(_OFFERED, *conditions).select(pl.col("resource").unique().sort())
    return names.collect().to_series().to_list()


def stranded_configuration_notes(book: Book) -> list[str]:
    """A note on the plants in which no chain of moves leads from some configuration to some other."""
    if book.tables["offers"]["configuration"].null_count() == book.tables["offers"].height:
        return []
    leads_to = defaultdict(set)
    for plant, old, new in book.moves.select("resource", "from_configuration", "to_configuration").iter_rows():
        leads_to[plant, old].add(new)
    stranded = []
    for plant, names in book.configurations.group_by("resource", maintain_order=True).agg("configuration").iter_rows():
        for first in names:
            reached, frontier = {first}, [first]
            while frontier:
                beyond = leads_to[plant, frontier.pop()] - reached
                reached |= beyond
                frontier += beyond
            if missed := [name for name in names if name not in reached]:
                stranded.append(f"{plant} ({first} to {missed[0]})")
                break
    cure = "Give their components in configurations, or list the moves in transitions."
    note = f"Some configurations cannot reach each other without a stop: {some_names(stranded)}. {cure}"
    return [note] if stranded else []

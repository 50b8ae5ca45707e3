"""The eligibility and the arithmetic for one resource, in words."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from offersel.offers.book import Book, require_book
from offersel.offers.curves import CurveColumns
from offersel.offers.defaults import STORES
from offersel.offers.rule_sets import DISPATCH_COST, Rules, RuleSet
from offersel.offers.score import ECO_MIN_MW
from offersel.offers.settings import HourlyCost
from offersel.rules.audit import audit
from offersel.rules.screening import Screening, screen
from offersel.rules.tables import selections_of
from offersel.rules.wording import Cells, conditions, dollars
from offersel.tables import Fault, InputError, did_you_mean

_MOST_HINTS = 5


def explain(
    book: Book,
    resource: str,
    *,
    rules: Rules | RuleSet | None = None,
    emergency: bool | None = None,
    hourly_cost: HourlyCost | None = None,
    tps_failed: bool | None = None,
) -> str:
    """Why each of a resource's schedules is or is not eligible, its total, and the margin over the runner-up.

    The options are those of `select`.
    """
    require_book(book, "explain")
    if resource not in book.resources["resource"]:
        hint = _hint(resource, book.resources["resource"])
        raise InputError([Fault(f"There is no resource named {resource} in the offers.{hint}")])
    book = book.with_settings(rules=rules, emergency=emergency, hourly_cost=hourly_cost, tps_failed=tps_failed)
    explanations = []
    for day, daily in book.days():
        own = {name: frame.filter(resource=resource) for name, frame in daily.tables.items()}
        if own["offers"].height:
            explanations.append("\n".join(_lines(screen(replace(daily, tables=own)), day)))
    return "\n\n".join(explanations)


def _hint(word: str, names: pl.Series) -> str:
    containing = names.filter(names.str.to_lowercase().str.contains(word.lower(), literal=True))
    return (
        f" Did you mean {' or '.join(containing.head(_MOST_HINTS))}?" if len(containing) else did_you_mean(word, names)
    )


def _lines(screening: Screening, day: str | None) -> Iterator[str]:
    yield from _heading(screening, day)
    for schedule in screening.schedules.iter_rows(named=True):
        yield ""
        verdict = "eligible" if schedule["eligible"] else "not eligible"
        yield f"Schedule {schedule['schedule']} ({schedule['schedule_type']}) is {verdict}: {schedule['why']}."
        if schedule["total_dispatch_cost"] is not None:
            yield from _arithmetic(screening, schedule)
        elif schedule["available"] and schedule["configuration"]:
            yield f"  It has no offer for {schedule['configuration']}, so it has no total."
    chosen = selections_of(screening, {}).row(0, named=True)
    yield ""
    yield f"Selected: {chosen['schedule'] or 'none'}. {chosen['reason']}"
    for finding in audit(screening).iter_rows(named=True):
        yield f"Finding {finding['finding']}: {finding['message']}"
        if finding["crossing_mw"] is not None:
            yield (
                f"  The curves cross at {finding['crossing_mw']:,g} MW: just above it, "
                f"{finding['schedule']} asks more for each MW than {finding['cost_schedule']}."
            )


def _heading(screening: Screening, day: str | None) -> Iterator[str]:
    """What holds for the resource, whichever schedule is judged."""
    settings, resource = screening.book.settings, screening.schedules.row(0, named=True)
    facts = [
        resource["kind"].replace("_", " "),
        f"{resource['offer_basis']}-based",
        "capacity resource" if resource["capacity_resource"] else "energy-only",
        "failed the TPS test" if resource["tps_failed"] else "has not failed the TPS test",
    ]
    yield f"{resource['resource']}{f' on {day}' if day else ''}: {', '.join(facts)}"
    yield f"Rules: {conditions(settings)}, counting {settings.hourly_cost}"
    if (score := screening.book.rule_set.score) != DISPATCH_COST:
        yield f"An hour scores {score}."
    if resource["configuration"]:
        yield f"Judged on {resource['configuration']}, its highest configuration that can start. The winner covers all."
    if resource["kind"] in STORES:
        yield "Judged on the discharge side of its curve."


def _arithmetic(screening: Screening, schedule: Cells) -> Iterator[str]:
    """A schedule's total as a sum, with periods of the same offer on one line."""
    offers = screening.hourly.filter(
        pl.col("configuration").eq_missing(pl.lit(schedule["configuration"], pl.String)),
        schedule_id=schedule["schedule_id"],
    )
    offers = offers.with_columns(eco_min_price=CurveColumns.of(offers).price_at(ECO_MIN_MW))
    alike = (
        screening.counted.join(offers, on=["schedule_id", "period"])
        .sort("period")
        .group_by("eco_min_price", ECO_MIN_MW, "no_load_cost", "hourly_cost", maintain_order=True)
        .agg("period", pl.col("counted_h").sum())
    )
    amounts = []
    for hours in alike.iter_rows(named=True):
        hour = dollars(hours["hourly_cost"])
        if screening.book.rule_set.score == DISPATCH_COST:
            energy = f"{dollars(hours['eco_min_price'])}/MWh x {hours['eco_min_mw']:,g} MW"
            hour = f"({energy} + {dollars(hours['no_load_cost'])} no-load)"
        label = f"{_periods(hours['period'])}: {hour} x {hours['counted_h']:g} h"
        amounts.append((label, hours["hourly_cost"] * hours["counted_h"]))
    amounts.append((f"{schedule['start_tier']} start", schedule["start_cost"]))
    amounts.append((f"total over a minimum run of {schedule['min_run_h']:g} h", schedule["total_dispatch_cost"]))
    width = max(len(label) for label, _ in amounts)
    yield from (f"  {label:<{width}} = {dollars(amount):>14}" for label, amount in amounts)
    if schedule["tied"] and screening.schedules["tied"].sum() > 1 and schedule["full_load_price"] is not None:
        yield f"  Tie-break: {dollars(schedule['full_load_price'])}/MWh on average at eco-max."


def _periods(periods: list[int]) -> str:
    """'periods 1-3, 8'."""
    firsts = [period for period in periods if period - 1 not in periods]
    lasts = [period for period in periods if period + 1 not in periods]
    runs = [str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)]
    return f"period{'s' * (len(periods) > 1)} {', '.join(runs)}"

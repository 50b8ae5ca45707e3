"""Results as text for the terminal."""

from collections.abc import Mapping
from typing import Literal

import polars as pl

from offersel.files.writing.output import json_object
from offersel.rules.outcomes import AUDIT, CHOICE, OVER_DAYS_MEANING, outcomes
from offersel.rules.pivotal import PivotalTest
from offersel.rules.roll_ups import STANDING, STANDINGS, noteworthy, schedules_by_resource
from offersel.rules.scenarios import WhatIf
from offersel.rules.selection import Selection
from offersel.rules.wording import dollars
from offersel.tables import csv_text
from offersel.ui.terminal import BRIEF_ROWS_SHOWN, MOST_ROWS_SHOWN, count, say, say_wrapped, table_text
from offersel.ui.words import conditions_in_words, in_words

Display = Literal["table", "csv", "json"]
_FINDINGS_SHOWN = 10
_CALENDAR_MARKS = ".f!M"
"""Of each of the `STANDINGS`."""


def print_data(tables: Mapping[str, pl.DataFrame], display: Display) -> None:
    """The first table as CSV, or all of them as one JSON object."""
    if display == "csv":
        print(csv_text(next(iter(tables.values()))), end="")
    else:
        print(json_object(tables))


def print_selection(selection: Selection, brief: bool) -> None:
    """Each resource's schedule, the worst findings and the totals. `brief` is for when a file has all the rows."""
    rows, findings, settings = selection.selections, selection.findings, selection.settings
    days = rows["day"].n_unique() if "day" in rows.schema else 1
    most_rows = BRIEF_ROWS_SHOWN if brief else MOST_ROWS_SHOWN
    if days > 1:
        _print_days(selection, most_rows)
    else:
        _print_day(selection, most_rows)

    scope = count(rows["resource"].n_unique(), "resource")
    if days > 1:
        scope += f" over {days} days"
    conditions = conditions_in_words(settings.rules, settings.emergency)
    say()
    say_wrapped(f"{scope} under {conditions}: {_by_schedule_type(rows)}.")
    found = count(findings.height, "finding")
    if exposure := float(findings["exposure"].sum()):
        found += f", with {dollars(exposure)} of exposure"
    if selection.audit_note:
        say_wrapped(f"{found}. With no TPS test results, the audit had nothing to look at.")
        say("Add --tps-failed, or run what-if, to see what failing would bring.")
    else:
        failed = int(rows["tps_failed"].sum())
        say_wrapped(f"{count(failed, 'resource-day') if days > 1 else f'{failed:,}'} failed the TPS test. {found}.")
    if days > 1:
        say("--day shows one day's reasons, and --out writes every day's.")
    if selection.optimiser_chooses:
        named = in_words(settings.rules)
        say_wrapped(f"Under {named} rules the day-ahead optimiser chooses, so these picks are advisory.")


def _print_day(selection: Selection, most_rows: int) -> None:
    schedule = pl.concat_str("schedule", pl.format("({})", "configuration"), separator=" ", ignore_nulls=True)
    choices = selection.selections.select("resource", schedule, "total_dispatch_cost", "reason")
    say(table_text(choices, most_rows))
    if selection.findings.height:
        say("\nFindings, worst first:")
        say(table_text(selection.findings.select("resource", "finding", "exposure", "message"), _FINDINGS_SHOWN))


def _print_days(selection: Selection, most_rows: int) -> None:
    """A row for each resource and owner, in place of one for each of their days."""
    rolled = selection.roll_ups
    say(table_text(schedules_by_resource(selection.selections), most_rows))
    if selection.findings.height:
        say(f"\nFindings by owner:\n{table_text(rolled['findings_by_owner'], _FINDINGS_SHOWN)}")
        by_resource = rolled["findings_by_resource"].select("resource", "finding", "days", "exposure", "worst_day")
        say(f"\nFindings by resource:\n{table_text(by_resource, _FINDINGS_SHOWN)}")
    _print_calendar(rolled["calendar"])


def _print_calendar(calendar: pl.DataFrame) -> None:
    """For each month, a row for each noteworthy resource with a mark for each day."""
    if not (names := noteworthy(calendar)):
        return
    marked = calendar.with_columns(standing=STANDING, date=pl.col("day").str.to_date("%Y-%m-%d"))
    for _, rows in marked.sort("date").group_by(pl.col("date").dt.month_start(), maintain_order=True):
        days = range(1, rows["date"].dt.month_end()[0].day + 1)
        cells = rows.select("resource", pl.col("date").dt.day(), "standing").iter_rows()
        marks = {(name, day): _CALENDAR_MARKS[standing] for name, day, standing in cells}
        strips = ["".join(marks.get((name, day), " ") for day in days) for name in names]
        ruler = "".join(f"{day:<7}" for day in days[::7]).rstrip()
        say("\n" + table_text(pl.DataFrame({f"{rows['date'][0]:%B %Y}": names, ruler: strips}), BRIEF_ROWS_SHOWN))
    legend = zip(_CALENDAR_MARKS, STANDINGS, strict=True)
    say_wrapped("Key: " + "; ".join(f"'{mark}' {meaning}" for mark, meaning in legend) + ".")


def print_what_if(what_if: WhatIf, brief: bool) -> None:
    """Each resource's different outcomes, and the scenarios that lead to each."""
    rows, most_rows = outcomes(what_if, CHOICE), BRIEF_ROWS_SHOWN if brief else MOST_ROWS_SHOWN
    is_one_day = what_if.choices.get_column("day", default=pl.Series()).n_unique() <= 1
    days = [] if is_one_day else ["days"]
    when = pl.when("as_given").then(pl.col("when") + " *").otherwise("when")
    flip = pl.col("flip_price_change").alias("flip_price")
    say(table_text(rows.select("resource", when, *days, "schedule", "margin", flip), most_rows))
    found = outcomes(what_if, AUDIT).drop_nulls("findings")
    if found.height:
        found = found.sort(-pl.col("exposure"), nulls_last=True, maintain_order=True)
        say("\nFindings, worst first:")
        findings = pl.col("findings").str.replace_all("_", " ")
        say(table_text(found.select("resource", when, *days, findings, "exposure"), most_rows))
    say()
    say_wrapped(
        "* includes the conditions as given. The margin is in $ under the runner-up, which takes over if the "
        "schedule's prices all rise by the flip price, in $/MWh."
    )
    if not is_one_day:
        say_wrapped(OVER_DAYS_MEANING)
    if advisory := what_if.choices.filter("advisory")["rules"].unique(maintain_order=True).to_list():
        named = " and ".join(map(in_words, advisory))
        say_wrapped(f"Under {named} rules the day-ahead optimiser chooses, so those picks are advisory.")


def _by_schedule_type(selections: pl.DataFrame) -> str:
    """Such as "20 on price, 9 on cost", the commonest first."""
    counts = selections["schedule_type"].fill_null("no schedule").value_counts()
    ranked = counts.sort("count", "schedule_type", descending=True)
    return ", ".join(f"{number:,} on {schedule_type}" for schedule_type, number in ranked.iter_rows())


def print_test(test: PivotalTest) -> None:
    """The supply in merit order, each owner's index, and who failed."""
    say(table_text(test.supply.drop("need_mw", "energy_price", "clearing_cost"), decimals=3))
    say("\n" + table_text(test.owners, decimals=3))
    failed = test.owners.filter("failed")["owner"].unique(maintain_order=True)
    verdict = f"{len(failed):,} of {count(test.owners['owner'].n_unique(), 'owner')} failed"
    say(f"\n{verdict}: {', '.join(failed)}." if len(failed) else f"\n{verdict}.")

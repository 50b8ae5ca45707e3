"""What if the resource fails the test, an emergency is declared, or the rules change?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path

import polars as pl

from offersel.files.result_files import Container, write_results
from offersel.offers.book import Book, require_book
from offersel.offers.rule_sets import RULE_SETS, Rules, RuleSet
from offersel.offers.settings import HourlyCost
from offersel.rules.audit import audit, kinds_and_exposure
from offersel.rules.flips import flip_prices
from offersel.rules.screening import screen
from offersel.rules.tables import on_day, selections_of
from offersel.tables import Fault, InputError
from offersel.tables.schema import FORMAT_VERSION
from offersel.ui.contents import Contents
from offersel.ui.pages.page import Page, report_files
from offersel.ui.terminal import count

SCENARIO = ("rules", "tps_failed", "emergency")
_COLUMNS = (
    *("resource", "owner", *SCENARIO, "as_given", "schedule", "schedule_type", "configuration"),
    *("total_dispatch_cost", "runner_up", "margin", "flip_price_change", "runner_up_price_change"),
    *("advisory", "findings", "exposure", "reason"),
)


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(Contents):
    """Each resource's schedule in every scenario: each rule set, passing or failing, normal or emergency."""

    choices: pl.DataFrame
    """A row for each resource and scenario: its schedule, margin, flip prices and findings. Written as `what_if`."""
    findings: pl.DataFrame
    """What the audit finds in each scenario, worst first."""
    rule_sets: tuple[RuleSet, ...]
    hourly_cost: HourlyCost
    notes: tuple[str, ...] = ()
    """What the reader of the offers passed over or assumed."""

    def _headline(self) -> str:
        scenarios = count(self.choices.select(SCENARIO).n_unique(), "scenario")
        return f"What-if of {count(self.choices['resource'].n_unique(), 'resource')} in {scenarios}"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return {"choices": self.choices, "findings": self.findings}

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {"what_if": self.choices, "findings": self.findings}

    def write(
        self,
        path: str | PathLike[str],
        *,
        container: Container = "csv",
        report: Page | None = None,
        inputs: Sequence[Path] = (),
    ) -> None:
        """Write what `offersel what-if --out` does. The options are those of `Selection.write`."""
        summary = {
            "format": FORMAT_VERSION,
            "rule_sets": [rule_set.summary() for rule_set in self.rule_sets],
            "hourly_cost": self.hourly_cost,
            "notes": list(self.notes),
        }
        out = Path(path)
        pages = report_files(report, out)
        write_results(
            out, self.tables, kind="what-if", summary=summary, pages=pages, container=container, inputs=inputs
        )


def what_if(
    book: Book, *, rules: Sequence[Rules | RuleSet] | None = None, hourly_cost: HourlyCost | None = None
) -> WhatIf:
    """Screen the offers under each rule set, passing and failing the TPS test, in normal and emergency conditions.

    `rules` lists rule sets by name or as a `RuleSet` of your own. By default it is all that are built in.
    The rows whose conditions are the book's own are marked `as_given`.
    """
    require_book(book, "what_if")
    book = book.with_settings(hourly_cost=hourly_cost)
    rule_sets = _rule_sets(book, rules)
    screens = [
        [on_day(frame, day) for frame in frames] for day, daily in book.days() for frames in _screens(daily, rule_sets)
    ]
    choices, findings = (pl.concat(frames) for frames in zip(*screens, strict=True))
    return WhatIf(
        choices=choices.sort("resource", maintain_order=True),
        findings=findings.sort(-pl.col("exposure"), nulls_last=True, maintain_order=True),
        rule_sets=rule_sets,
        hourly_cost=book.settings.hourly_cost,
        notes=book.notes,
    )


def _rule_sets(book: Book, rules: Sequence[Rules | RuleSet] | None) -> tuple[RuleSet, ...]:
    if isinstance(rules, str | RuleSet):
        rules = [rules]
    wanted: Sequence[Rules | RuleSet] = [*RULE_SETS, book.rule_set] if rules is None else rules
    rule_sets = tuple(dict.fromkeys(book.with_settings(rules=each).rule_set for each in wanted))
    if not rule_sets or len({rule_set.name for rule_set in rule_sets}) < len(rule_sets):
        raise InputError([Fault("The rules argument: give one rule set or more, each with a name of its own.")])
    return rule_sets


def _screens(given: Book, rule_sets: Sequence[RuleSet]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """The choices and the findings of each scenario of one day."""
    as_tested = given.resources.select("resource", given_failed=pl.col("tps_failed").fill_null(False))
    _ = given.offers, given.components  # Once cached, these are shared by every scenario's book.
    worked_out: dict[object, tuple[pl.DataFrame, pl.DataFrame]] = {}
    for rule_set, failed, emergency in product(rule_sets, (False, True), (False, True)):
        book = given.with_settings(rules=rule_set, tps_failed=failed, emergency=emergency)
        screening = screen(book)
        # Rule sets that agree in their score and their verdicts have the same findings and flips.
        verdicts = screening.schedules.sort("schedule_id").select("eligible", "lacking").rows()
        key = (rule_set.score, failed, emergency, *verdicts)
        if key not in worked_out:
            worked_out[key] = audit(screening), flip_prices(screening)
        findings, flips = worked_out[key]

        scenario = {"rules": pl.lit(rule_set.name), "tps_failed": pl.lit(failed), "emergency": pl.lit(emergency)}
        has_given_settings = rule_set == given.rule_set and emergency == given.settings.emergency
        choices = selections_of(screening, {})
        for more in (as_tested, flips, findings.group_by("resource").agg(kinds_and_exposure())):
            choices = choices.join(more, on="resource", how="left", maintain_order="left")
        choices = choices.with_columns(
            **scenario,
            as_given=(pl.col("given_failed") == failed) & has_given_settings,
            advisory=pl.col("runner_up").is_not_null() & rule_set.leaves_choice_to_optimiser(book.settings.market),
        )
        yield choices.select(_COLUMNS), findings.with_columns(**scenario)

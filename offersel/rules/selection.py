"""Select one schedule for each resource."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import polars as pl

from offersel.files.reading.words import heading_key
from offersel.files.result_files import Container, write_results
from offersel.offers.book import Book, require_book
from offersel.offers.rule_sets import RULE_SETS, Rules, RuleSet
from offersel.offers.settings import HourlyCost, Settings
from offersel.rules.audit import audit
from offersel.rules.roll_ups import roll_ups
from offersel.rules.screening import Screening, screen
from offersel.rules.tables import candidates_of, on_day, selections_of
from offersel.tables import Fault, InputError
from offersel.tables.faults import excerpt, some_names
from offersel.tables.references import nearest
from offersel.tables.schema import FORMAT_VERSION
from offersel.ui.contents import Contents
from offersel.ui.pages.page import Page, report_files

_NEAR_MISS = 0.65
"""The likeness, from 0 to 1, at which an unknown name is taken for a misspelling of a known one."""
_MOST_NAMES_COMPARED = 200


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Contents):
    """The outcome of a screen. With offers that name their `day`, each frame begins with that column."""

    settings: Settings
    """The book's settings, with the options of this screen."""
    selections: pl.DataFrame
    """A row for each resource: its schedule and the reason."""
    candidates: pl.DataFrame
    """A row for each schedule, eligible or not, in order of merit within its resource."""
    findings: pl.DataFrame
    """What the audit found, worst first."""
    book: Book | None = None
    """The offers that were screened, under those settings. A selection made from its tables alone has none."""
    own_rule_set: RuleSet | None = None
    """A designer's own. The settings hold its name."""

    def _headline(self) -> str:
        return f"Selection of {self.selections.height:,} resources with {self.findings.height:,} findings"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return self.tables

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {"selections": self.selections, "candidates": self.candidates, "findings": self.findings}

    @property
    def roll_ups(self) -> dict[str, pl.DataFrame]:
        """`findings_by_owner` and `findings_by_resource`, worst first, and a `calendar` of each resource's days."""
        return roll_ups(self.selections, self.findings)

    @property
    def audit_note(self) -> str | None:
        """What to tell a reader who would take the lack of markups for a clean bill, where no test result was given."""
        if self.book is None or self.selections["tps_failed"].any():
            return None
        has_results = self.book.resources["tps_failed"].count() or self.book.tables["tps_results"].height
        if has_results or "cost" in (*self.rule_set.passed, *self.rule_set.passed_in_emergency):
            return None
        return (
            "No TPS test results were given, so the audit had nothing to look at: it seeks markups and inflexibility "
            "only in resources that failed. Give tps_failed or tps_results, or ask what if they fail."
        )

    def write(
        self,
        path: str | PathLike[str],
        *,
        container: Container = "csv",
        report: Page | None = None,
        inputs: Sequence[Path] = (),
        notes: Sequence[str] = (),
    ) -> None:
        """Write what `offersel screen --out` does, for `offersel.read_selection` to read.

        `path` is a folder of `container` files, or one workbook if it ends in .xlsx. A `report` goes into the folder.
        The files `inputs`, such as `book.paths`, are kept from harm, and `notes` go into the summary.
        """
        summary = {
            "format": FORMAT_VERSION,
            **self.rule_set.summary(),
            **self.settings.model_dump(include={"emergency", "hourly_cost"}),
            "tps_failed": self.book and self.book.assumed_tps_failed,
            "notes": [*notes, *filter(None, [self.audit_note])],
            "settings": self.settings.model_dump(exclude_defaults=True),
        }
        out = Path(path)
        pages = report_files(report, out)
        tables = self.tables | self.roll_ups
        write_results(out, tables, kind="screen", summary=summary, pages=pages, container=container, inputs=inputs)

    @property
    def rule_set(self) -> RuleSet:
        return self.own_rule_set or RULE_SETS[self.settings.rules]

    @property
    def optimiser_chooses(self) -> bool:
        """Whether the picks are only advice, because a clearing's optimiser chooses among the eligible schedules."""
        return self.rule_set.leaves_choice_to_optimiser(self.settings.market)

    @property
    def contenders(self) -> pl.DataFrame:
        """The candidates that enter a clearing: those selected, or all that are eligible if its optimiser chooses."""
        return self.candidates.filter("eligible" if self.optimiser_chooses else "selected")

    def offers(self, schedules: pl.DataFrame | None = None) -> pl.DataFrame:
        """The resolved offers of the `contenders`, or of other rows of `candidates`, in no set order.

        There is a row for each period in which a schedule (and configuration) is available, with every default filled.
        """
        return self._book().offers_of(self.contenders if schedules is None else schedules)

    def with_choices(self, chosen: Mapping[str, str], idle: Collection[str] = ()) -> "Selection":
        """This selection of one day, with an optimiser's choices in place of the formula's, and audited again.

        `chosen` maps resources to eligible schedules. `idle` names the resources that the optimiser does not run.
        """
        (day, daily), *other_days = self._book().days()
        if other_days:
            raise InputError([Fault("An optimiser chooses for one day, and these offers hold several. Read one.")])
        failed = self.selections.filter("tps_failed")
        screening = screen(daily, failed["resource"].to_list())
        eligible = set(screening.schedules.filter("eligible").select("resource", "schedule").iter_rows())
        if strays := sorted(chosen.items() - eligible):
            raise InputError(Fault(f"{resource} has no eligible schedule {name}.") for resource, name in strays)
        choice = pl.col("resource").replace_strict(chosen, default=None, return_dtype=pl.String)
        selected = (pl.col("schedule") == choice).fill_null(pl.col("lowest"))
        screening = replace(screening, schedules=screening.schedules.with_columns(selected=selected))
        failures = dict(failed.select("resource", "tps_failed_where").iter_rows())
        selections, candidates, findings = _tables(screening, day, failures, set(idle))
        return replace(self, selections=selections, candidates=candidates, findings=findings)

    def _book(self) -> Book:
        if self.book is None:
            raise InputError([Fault("This selection holds its tables alone. Screen the offers again to get theirs.")])
        return self.book


def select(
    book: Book,
    *,
    rules: Rules | RuleSet | None = None,
    emergency: bool | None = None,
    hourly_cost: HourlyCost | None = None,
    tps_failures: Mapping[str, str] | None = None,
    tps_failed: bool | None = None,
) -> Selection:
    """Choose each resource's eligible schedule of lowest dispatch cost, and audit the choice.

    `rules` is a rule set's name, or a `RuleSet` of your own. An option left as None comes from the book's settings.
    `tps_failures` maps resources that failed a pivotal supplier test to where they did ("on line L in period 3");
    a `tps_failed` or `tps_results` given in the book overrides it. The argument `tps_failed` overrides them all:
    every resource fails, or none does.
    """
    require_book(book, "select")
    if not isinstance(tps_failures, Mapping | None):
        raise TypeError('tps_failures maps each resource to where it failed, such as {"G": "on line L in period 3"}.')
    book = book.with_settings(rules=rules, emergency=emergency, hourly_cost=hourly_cost, tps_failed=tps_failed)
    failures = {str(name): where and str(where) for name, where in (tps_failures or {}).items()}
    _check_names(failures, book.resources["resource"].to_list())
    days = [_tables(screen(daily, failures), day, failures) for day, daily in book.days()]
    selections, candidates, findings = (pl.concat(frames) for frames in zip(*days, strict=True))
    findings = findings.sort(-pl.col("exposure"), nulls_last=True, maintain_order=True)
    return Selection(
        settings=book.settings,
        selections=selections,
        candidates=candidates,
        findings=findings,
        book=book,
        own_rule_set=book.own_rule_set,
    )


def _tables(
    screening: Screening, day: str | None, failures: Mapping[str, str], idle: Collection[str] | None = None
) -> list[pl.DataFrame]:
    frames = [selections_of(screening, failures, idle), candidates_of(screening), audit(screening)]
    return [on_day(frame, day) for frame in frames]


def _check_names(failed: Collection[str], resources: list[str]) -> None:
    """A misspelt name would let a failed seller pass. One like no other may be from a list for a wider market."""
    unknown = sorted(set(failed) - set(resources))
    if not unknown:
        return
    by_key = {heading_key(name): name for name in resources}
    faults = []
    for position, name in enumerate(unknown):
        meant = by_key.get(heading_key(name))
        if meant is None and position < _MOST_NAMES_COMPARED:
            meant = nearest(name, resources, _NEAR_MISS)
        if meant is not None:
            faults.append(Fault(f"tps_failures names {excerpt(name)}, which has no offers. Did you mean {meant}?"))
    if faults:
        raise InputError(faults)
    warnings.warn(f"These names in tps_failures have no offers, and so no effect: {some_names(unknown)}.", stacklevel=3)

"""The report of one clearing."""

import polars as pl

import offersel
from clearing.case.case import Case
from clearing.market.changes import HALF_A_CENT
from clearing.report import dispatch, prices
from clearing.report.periods import LOAD_WEIGHTED_LMP, NOTICEABLE_MW, about, first_of
from clearing.results.result import Result
from offersel.ui.pages import Chart, Listing, Notice, Page, Section, Tiles, bars, money, named_rows
from offersel.ui.terminal import count
from offersel.ui.words import conditions_in_words

_PAID_SHOWN = 12
_PROBLEMS_SHOWN = 5
_CREDITS = {"make_whole": "Make-whole", "lost_opportunity": "Lost opportunity"}
_SOLVE = (
    *("status", "solver", "objective", "bound", "penalty_cost", "variables", "binaries", "rows"),
    *("search_seconds", "seconds", "verified"),
)


def day_ahead_page(case: Case, result: Result) -> Page:
    """The report of a clearing of `case`."""
    summary = result.summary
    notices = [Notice(alarms(result), "alarm"), Notice(_warnings(result), "warning"), Notice(summary["notes"])]
    dispatch_charts = (dispatch.commitment, dispatch.state_of_charge, dispatch.resource_day)
    limits = (prices.shadow_prices(case, result), prices.stability_limits(case, result))
    solve = Listing("Size and time", pl.DataFrame([{name: summary[name] for name in _SOLVE}]))
    sections = [
        Section("Summary", [_tiles(result), *notices, dispatch.stack(case, result)]),
        Section("Prices", [prices.energy_prices(case, result), prices.reserve_prices(case, result)]),
        Section("Dispatch", [chart(case, result) for chart in dispatch_charts]),
        Section("Constraints", [*limits, _binding(result), _advice(result), _pivotal(result)]),
        Section("Settlement", [_uplift(result), _settlements(result)]),
        *selection_sections(case, result),
        Section("Solve", [solve]),
    ]
    return Page("Market clearing", about(case, conditions_in_words(summary["rules"], summary["emergency"])), sections)


def selection_sections(case: Case, result: Result) -> list[Section]:
    """The screen's report on the schedules that this clearing used, less its own summary."""
    rule_set = offersel.RuleSet.of_summary(result.summary)
    book = case.book.with_settings(rules=rule_set, emergency=result.summary["emergency"])
    selection = offersel.Selection(
        settings=book.settings,
        selections=result.selections,
        candidates=result.candidates,
        findings=result.findings,
        own_rule_set=book.own_rule_set,
    )
    return list(offersel.selection_page(case.book, selection).sections[1:])


def alarms(result: Result) -> list[str]:
    """What makes a result unfit to use as it stands."""
    summary = result.summary
    lines = [f"Verification failed: {problem}" for problem in summary["problems"][:_PROBLEMS_SHOWN]]
    for imbalance in ("shortage", "surplus"):
        if mwh := summary[f"{imbalance}_mwh"]:
            lines.append(f"{mwh:,.3f} MWh of {imbalance}. See {imbalance}_mw in prices.")
    if summary["status"] != "optimal":
        ending = summary["status"].replace("_", " ")
        lines.append(f"The search stopped ({ending}) before it proved a gap of {summary['requested_gap']:.3%}.")
    if (over := result.constraints.filter(pl.col("violation_mw") > NOTICEABLE_MW)).height:
        worst = over.sort(-pl.col("violation_mw"), "constraint", "period").row(0, named=True)
        lines.append(
            f"{count(over['constraint'].n_unique(), 'limit')} violated. The worst is {worst['constraint']}, "
            f"by {worst['violation_mw']:,.1f} MW in period {worst['period']}."
        )
    return lines


def _warnings(result: Result) -> list[str]:
    lines = []
    if (short := result.reserve_prices.filter(pl.col("shortage_mw") > NOTICEABLE_MW)).height:
        lines.append(f"Reserves are short in {count(short['period'].n_unique(), 'period')}.")
    if result.findings.height:
        worst = result.findings.row(0, named=True)
        lines.append(
            f"{count(result.findings.height, 'finding')}. The worst is {worst['resource']}: {worst['message']}"
        )
    return lines


def _tiles(result: Result) -> Tiles:
    summary = result.summary
    mean, low, high = result.prices.select(mean=LOAD_WEIGHTED_LMP, low=pl.min("lmp"), high=pl.max("lmp")).row(0)
    gap = "no bound" if summary["gap"] is None else f"gap {summary['gap']:.3%}"
    checked = "verified" if summary["verified"] else "NOT verified"
    limits = count(result.constraints["constraint"].n_unique(), "binding limit")
    return Tiles(
        {
            "Objective": (money(summary["objective"]), f"{gap}, {checked}"),
            "Offered cost": (money(summary["offered_cost"]), f"{money(summary['cost_based_cost'])} at cost offers"),
            "Load payments": (money(summary["load_payments"]), "for energy, bids included"),
            "Average LMP": (f"{mean:,.2f}", f"{low:,.2f} to {high:,.2f} $/MWh"),
            "Congestion rent": (money(summary["congestion_rent"]), limits),
            "Uplift": (money(summary["uplift"]), f"{money(summary['make_whole'])} of it make-whole"),
        }
    )


def _binding(result: Result) -> Listing:
    price = pl.col("shadow_price")
    rows = result.constraints.group_by("constraint", "contingency", "kind").agg(
        periods=pl.len(),
        lowest_limit_mw=pl.min("limit_mw"),
        mean_shadow_price=price.mean(),
        top_shadow_price=price.max(),
        top_violation_mw=pl.max("violation_mw"),
    )
    dearest = rows.sort(-pl.col("mean_shadow_price") * pl.col("periods"), "constraint", "contingency")
    return Listing("Binding constraints", dearest, most_rows=500)


def factors_to_review(result: Result) -> pl.DataFrame:
    """The first advice to change each constraint's penalty factor."""
    changes = result.penalty_advice.filter(pl.col("advice") != "keep").select("constraint", "period", "message")
    return changes.filter(pl.col("constraint").is_first_distinct())


def _advice(result: Result) -> Listing:
    return Listing("Penalty factors to review", factors_to_review(result), most_rows=100)


def _pivotal(result: Result) -> Listing:
    owners = (
        result.tps.filter("failed")
        .group_by("constraint", "owner")
        .agg(
            periods_failed=pl.col("period").n_unique(),
            lowest_rsi=pl.min("rsi"),
            top_effective_mw=pl.max("effective_mw"),
        )
        .sort("lowest_rsi", "constraint", "owner")
    )
    note = "Owners that failed the three pivotal supplier test. A tps_failed given in the case overrides it."
    return Listing("Pivotal suppliers", owners, note, most_rows=500)


def _uplift(result: Result) -> Chart:
    total = pl.sum_horizontal(*_CREDITS)
    paid = result.settlements.filter(total >= HALF_A_CENT).sort(-total, "resource")
    top = paid.head(_PAID_SHOWN)
    hover = {"hovertemplate": "%{x:$,.2f}", "orientation": "h"}
    traces = [bars(name, top[column], range(top.height), **hover) for column, name in _CREDITS.items()]
    note = first_of(_PAID_SHOWN, paid["resource"], "that are paid the most")
    if withheld := result.summary["unpaid_stability_opportunity"]:
        note += f" Output held back for stability limits earns no credit, which withholds {money(withheld)}."
    return Chart("Uplift", traces if top.height else [], named_rows(top["resource"].to_list(), "$"), note=note)


def _settlements(result: Result) -> Listing:
    rows = result.settlements.sort(-pl.col("revenue").abs(), "resource")
    columns = ("resource", "kind", "mwh", "revenue", "offered_cost", *_CREDITS, "profit")
    return Listing("Settlements", rows.select(columns), "Click a name to see its day.", picks=dispatch.RESOURCE_DAY)

"""One case under each rule set, side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial

import polars as pl

from clearing.actuals import Sources, find_actuals
from clearing.case.case import Case
from clearing.market.changes import changes_from_first
from clearing.market.day import clear
from clearing.market.real_time import RealTime, simulate
from clearing.market.surrogates import over_stability_mwh, with_surrogates
from clearing.pricing.runs import Pricing, check_pricing
from clearing.results.comparison import REAL_TIME_FIGURES, Comparison, real_time_figures
from clearing.results.result import Result
from clearing.solve.adapter import Solver
from offersel import RULE_SETS, Fault, InputError, Rules, RuleSet

BASELINE = next(iter(RULE_SETS))
SURROGATES = "+surrogates"
"""Ends the name of a run in which surrogates replace the stability limits."""
_FIGURES = (
    *("rules", "status", "verified", "variables", "binaries", "rows", "search_seconds", "seconds", "gap", "objective"),
    *("bound", "offered_cost", "cost_based_cost", "load_payments", "make_whole", "lost_opportunity", "uplift"),
    *("congestion_rent", "shortage_mwh"),
)


def compare(
    case: Case,
    *,
    rules: Rules | RuleSet | Sequence[Rules | RuleSet] | None = None,
    surrogates: bool = False,
    emergency: bool | None = None,
    solver: Solver = "highs",
    gap: float = 0.001,
    time_limit_seconds: float | None = None,
    progress: Callable[[str], None] | None = None,
    threads: int | None = None,
    pricing: Pricing = "marginal",
    real_time: bool = False,
    actuals: Sources = None,
    look_ahead_minutes: int | None = None,
    apply_advice: bool = False,
    seed: int | None = None,
) -> Comparison:
    """Clear a case under every rule set. The options are those of `clear`, and the time limit is for each run.

    `rules` gives the rule sets to set beside the status quo, by name or as `RuleSet`s of your own. Default: ours.
    With `surrogates`, each rule set is also run with stability limits replaced by ratings on their surrogate branches.
    With `pricing` of `convex_hull`, each run is also made with those prices, beside the marginal ones.
    With `real_time`, or any option of `simulate` that follows it, each run is a `Simulation` on the same actuals.
    """
    check_pricing(pricing)
    rule_sets = _rule_sets(case, rules)
    run: Callable[..., Result] = clear
    if options := RealTime.if_asked(real_time or actuals is not None, look_ahead_minutes, apply_advice, seed):
        if surrogates:
            raise InputError([Fault("Surrogates are compared in the day-ahead market alone. Leave out one option.")])
        run = partial(simulate, actuals=find_actuals(case, actuals, seed), **asdict(options))
    variants: dict[str, tuple[Case, Pricing]] = {"": (case, "marginal")}
    if surrogates:
        variants[SURROGATES] = with_surrogates(case), "marginal"
    if pricing != "marginal":
        variants |= {f"{suffix}+{pricing}": (variant, pricing) for suffix, (variant, _) in variants.items()}
    results = {}
    for suffix, (variant, method) in variants.items():
        for name, rule_set in rule_sets.items():
            if progress is not None:
                progress(f"Clearing {name}{suffix}")
            result = run(
                variant,
                rules=rule_set,
                emergency=emergency,
                solver=solver,
                gap=gap,
                time_limit_seconds=time_limit_seconds,
                progress=progress,
                threads=threads,
                pricing=method,
            )
            if result.summary["status"] == "interrupted" or result.summary.get("real_time", {}).get("interrupted"):
                raise KeyboardInterrupt  # `clear` took Ctrl-C as the end of one search. It ends them all.
            results[name + suffix] = result
    differences = pl.concat(_differences(name, result, results[BASELINE]) for name, result in results.items())
    ranked = differences.sort(-pl.col("payment_change").abs(), -pl.col("offered_cost_change").abs(), "run", "resource")
    return Comparison(runs=_runs(case, results, differences), differences=ranked, results=results)


def _rule_sets(case: Case, rules: Rules | RuleSet | Sequence[Rules | RuleSet] | None) -> dict[str, RuleSet]:
    """By name, the status quo first. All are checked before any is cleared."""
    wanted = list(RULE_SETS) if rules is None else [rules] if isinstance(rules, str | RuleSet) else rules
    rule_sets: dict[str, RuleSet] = {}
    for each in (BASELINE, *wanted):
        rule_set = case.book.with_settings(rules=each).rule_set
        if rule_sets.setdefault(rule_set.name, rule_set) != rule_set:
            raise InputError([Fault(f"Two different rule sets are named {rule_set.name}. Rename one.")])
    return rule_sets


def _runs(case: Case, results: Mapping[str, Result], differences: pl.DataFrame) -> pl.DataFrame:
    rows = [
        {
            "run": name,
            **{figure: result.summary[figure] for figure in (*_FIGURES, "requested_gap")},
            "schedules_changed": differences.filter(run=name).height,
            "over_stability_mwh": over_stability_mwh(case, result),
        }
        for name, result in results.items()
    ]
    runs = pl.DataFrame(rows, schema_overrides={"gap": pl.Float64, "bound": pl.Float64})
    changes = changes_from_first(runs.with_columns(case=1))
    runs = runs.drop("requested_gap").join(changes, on="run", maintain_order="left")
    real_time = [real_time_figures(result.summary) for result in results.values()]
    return runs.hstack(pl.DataFrame(real_time, schema=REAL_TIME_FIGURES)) if any(real_time) else runs


def _differences(name: str, result: Result, baseline: Result) -> pl.DataFrame:
    """The resources on another schedule than in the baseline, less those that are idle and unpaid in both."""
    both = _outcomes(result).join(_outcomes(baseline), on="resource", suffix="_before")
    active = pl.any_horizontal(pl.col("mwh", "mwh_before", "paid", "paid_before") != 0)

    def change(column: str) -> pl.Expr:
        return (pl.col(column) - pl.col(f"{column}_before")).round(6)

    return both.filter(pl.col("schedule") != pl.col("schedule_before"), active).select(
        run=pl.lit(name),
        resource="resource",
        schedule="schedule",
        status_quo_schedule="schedule_before",
        payment_change=change("paid"),
        offered_cost_change=change("offered_cost"),
        mwh_change=change("mwh"),
    )


def _outcomes(result: Result) -> pl.DataFrame:
    paid = pl.col("revenue") + pl.col("make_whole") + pl.col("lost_opportunity")
    rows = result.selections.join(result.settlements, on="resource")
    return rows.select("resource", "schedule", "mwh", "offered_cost", paid=paid)

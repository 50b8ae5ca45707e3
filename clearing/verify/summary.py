"""The summary belongs to this case, and its figures add up."""

from collections.abc import Mapping
from math import isfinite
from typing import Any, TypeGuard

from clearing.case.case import Case
from clearing.verify.problems import CENT, Amount, Problems, shown
from offersel import InputError, RuleSet

_GAP_TOLERANCE = 1e-5


def check_identity(case: Case, summary: Mapping[str, Any], problems: Problems) -> None:
    if summary.get("input_hash") != case.digest:
        problems.append(
            f"summary: input_hash is {shown(summary.get('input_hash'))}, but this case's is {case.digest}. "
            "The result is for another case, or the case has changed since."
        )
    try:
        RuleSet.of_summary(summary)
    except InputError as error:
        problems.extend(f"summary: {fault}" for fault in error.faults)
    if not isinstance(summary.get("emergency"), bool):
        problems.append(f"summary: emergency is {shown(summary.get('emergency'))}, but should be true or false.")


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)


def check_figures(summary: Mapping[str, Any], totals: Mapping[str, Amount], problems: Problems) -> None:
    for name, due in totals.items():
        given = summary.get(name)
        if not _is_number(given) or abs(given - due.total) > CENT + due.error:
            problems.append(f"summary: {name} is {shown(given)}, but should be {shown(due.total)}.")


def check_totals(summary: Mapping[str, Any], totals: Mapping[str, Amount], problems: Problems) -> None:
    check_figures(summary, totals, problems)
    objective, within = totals["objective"].total, CENT + float(totals["objective"].error)
    bound, gap = summary.get("bound"), summary.get("gap")
    if bound is None and gap is None:
        return
    if not _is_number(bound) or bound > objective + within:
        problems.append(f"summary: bound is {shown(bound)}, but cannot be above the objective of {shown(objective)}.")
        return
    scale = totals["supply_cost"].total if "supply_cost" in totals else max(abs(objective), 1.0)
    due_gap = max(objective - bound, 0.0) / scale
    if not _is_number(gap) or abs(gap - due_gap) > _GAP_TOLERANCE + within / scale:
        problems.append(f"summary: gap is {shown(gap)}, but the objective and the bound give {shown(due_gap)}.")
    requested = summary.get("requested_gap")
    if "supply_cost" in totals and summary.get("status") == "optimal" and _is_number(requested):
        beyond = objective - bound - requested * scale
        if beyond > within + _GAP_TOLERANCE * max(scale, abs(objective)):
            problems.append(f"summary: status is optimal, but the gap is {shown(due_gap)} against {shown(requested)}.")

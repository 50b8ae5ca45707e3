"""The real-time market of a simulation: its whole path as one schedule, its prices, and the money of both markets."""

from dataclasses import replace

from clearing.case.actuals import with_actuals
from clearing.case.case import Case
from clearing.results.simulation import Simulation
from clearing.verify import plants, ramps, storage, units
from clearing.verify.day import Day
from clearing.verify.problems import Problems
from clearing.verify.real_time import commitments, failures, grid, money, pivotal, records, schedules
from clearing.verify.real_time.intervals import Intervals
from offersel import InputError, RuleSet

_ALWAYS_UNCHECKED = (
    "that each interval's awards are the cheapest for its look-ahead, which is not kept",
    "in real time, that a plant or store which misses its day-ahead mode, or a unit with a forced stop ahead, had to",
)


def check(day_ahead: Day, simulation: Simulation) -> None:
    """Adds to the problems and the unchecked phrases of `day_ahead`, whose tables are known to be whole."""
    problems = Problems()
    if (case := _real_time_case(day_ahead, simulation, problems)) is not None:
        records.check(day_ahead, case, simulation, problems)
    if case is None or problems:
        day_ahead.unchecked.append("the rest of real time, whose tables are incomplete or for other actuals")
    else:
        real_time = Intervals(case, simulation, day_ahead, problems)
        for component in (units, ramps, plants, storage, commitments, schedules, pivotal, failures, grid, money):
            component.check(real_time)
        day_ahead.unchecked += [*_ALWAYS_UNCHECKED, *real_time.unchecked]
    day_ahead.problems.extend(f"In real time, {problem}" for problem in problems)


def _real_time_case(day_ahead: Day, simulation: Simulation, problems: Problems) -> Case | None:
    figures = simulation.summary.get("real_time")
    if not isinstance(figures, dict) or not isinstance(figures.get("settings"), dict):
        problems.append("summary: the settings of the actuals are missing.")
        return None
    case, rules = day_ahead.case, RuleSet.of_summary(simulation.summary)
    case = replace(case, book=case.book.with_settings(rules=rules, emergency=simulation.summary["emergency"]))
    try:
        return with_actuals(case, simulation.actuals, figures["settings"])
    except InputError as error:
        problems.extend(f"the actuals do not fit the case: {fault}" for fault in error.faults)
        return None

"""A clearing, or a comparison of clearings, as a page."""

from clearing.case.case import Case
from clearing.report.comparison import comparison_page
from clearing.report.day import day_ahead_page
from clearing.report.real_time import simulation_page
from clearing.results.result import Result
from clearing.results.simulation import Simulation
from offersel.ui.pages import Page

__all__ = ["comparison_page", "result_page"]


def result_page(case: Case, result: Result) -> Page:
    """The report of a clearing of `case`. That of a `Simulation` sets both markets side by side."""
    return simulation_page(case, result) if isinstance(result, Simulation) else day_ahead_page(case, result)

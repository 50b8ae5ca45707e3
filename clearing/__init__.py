"""Commit, dispatch, price and settle an electricity market on the schedules that offersel selects."""

from clearing.case import rows
from clearing.case.case import Case
from clearing.demo_case import demo, demo_actuals
from clearing.errors import NoSolutionError
from clearing.market.comparison import compare
from clearing.market.day import clear
from clearing.market.earnings import earnings
from clearing.market.real_time import simulate
from clearing.reading import read
from clearing.report import comparison_page, result_page
from clearing.report.earnings import earnings_page
from clearing.results.comparison import Comparison
from clearing.results.earnings import Earnings
from clearing.results.result import Result
from clearing.results.saved import read_comparison, read_result
from clearing.results.simulation import Simulation
from clearing.verify import Verification, verify
from offersel import InputError, OfferselError

__all__ = [
    "Case",
    "Comparison",
    "Earnings",
    "InputError",
    "NoSolutionError",
    "OfferselError",
    "Result",
    "Simulation",
    "Verification",
    "clear",
    "compare",
    "comparison_page",
    "demo",
    "demo_actuals",
    "earnings",
    "earnings_page",
    "read",
    "read_comparison",
    "read_result",
    "result_page",
    "rows",
    "simulate",
    "verify",
]

"""A clearing, or a comparison of clearings, as a page."""

from clearing.report.comparison import comparison_page
from clearing.report.day import result_page

__all__ = ["comparison_page", "result_page"]

"""Reports as single HTML files that work offline: the shell, the theme and the charts that every report shares.

    chart = Chart("Cost by day", [line("package_a", days, costs)], axes("Day", "$"))
    Page("Study", "June", [Section("Costs", [chart, Listing("Runs", frame)])]).html()

Pass users' text as it is. The shell escapes it, in charts too.
"""

from offersel.files.result_files import REPORT
from offersel.ui.pages.blocks import Block, Chart, Choice, Listing, Notice, Picker, Tiles
from offersel.ui.pages.charts import COLOURS, GREY, INK, RED, axes, bars, line, money, named_rows
from offersel.ui.pages.page import Page, Section, wants_report

__all__ = [
    "COLOURS",
    "GREY",
    "INK",
    "RED",
    "REPORT",
    "Block",
    "Chart",
    "Choice",
    "Listing",
    "Notice",
    "Page",
    "Picker",
    "Section",
    "Tiles",
    "axes",
    "bars",
    "line",
    "money",
    "named_rows",
    "wants_report",
]

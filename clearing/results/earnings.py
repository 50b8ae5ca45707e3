"""What a seller would earn at its own forecasts of prices, and the files of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from offersel.files.result_files import Container, Kind, write_results
from offersel.ui.contents import Contents
from offersel.ui.pages.page import Page, report_files
from offersel.ui.terminal import count

KIND: Kind = "forecast of earnings"
TABLE_NAMES = ("earnings", "dispatch", "ranges")
PROFIT_RANGE = {"lowest_profit": pl.min("profit"), "mean_profit": pl.mean("profit"), "highest_profit": pl.max("profit")}
"""Over a schedule's rows, one for each forecast."""


@dataclass(frozen=True, eq=False, repr=False)
class Earnings(Contents):
    """Each schedule's dispatch and money as a price taker. Made by `clearing.earnings`.

    Where the offers or the forecasts are dated, each frame begins with `day`.
    """

    summary: Mapping[str, Any]
    """The `rules`, `emergency` and `tps_failed` that chose the schedules, the `forecasts`, and the `notes`."""
    schedules: pl.DataFrame
    """A row for each schedule and forecast: its MWh, revenue, make-whole, costs and profit. Written as `earnings`."""
    dispatch: pl.DataFrame
    """A row for each schedule, forecast and period."""
    ranges: pl.DataFrame
    """A row for each schedule: its lowest, mean and highest profit among the forecasts."""
    paths: tuple[Path, ...] = ()
    """The files of the offers and the forecasts."""

    def _headline(self) -> str:
        resources, forecasts = self.schedules["resource"].n_unique(), len(self.summary["forecasts"])
        return f"Earnings of {count(resources, 'resource')} at {count(forecasts, 'forecast')}"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return {"schedules": self.schedules, "dispatch": self.dispatch, "ranges": self.ranges}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was passed over or assumed."""
        return tuple(self.summary["notes"])

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return dict(zip(TABLE_NAMES, (self.schedules, self.dispatch, self.ranges), strict=True))

    def write(
        self,
        path: str | PathLike[str],
        *,
        container: Container = "csv",
        report: Page | None = None,
        inputs: Sequence[Path] = (),
    ) -> None:
        """Write what `clearing earnings --out` does. The options are those of `Result.write`."""
        out, kept = Path(path), (*self.paths, *inputs)
        pages = report_files(report, out)
        write_results(out, self.tables, kind=KIND, summary=self.summary, pages=pages, container=container, inputs=kept)

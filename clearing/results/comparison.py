"""What a comparison of rule sets produces, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from clearing.results.result import Result
from offersel.files.result_files import Container, write_results
from offersel.tables import FORMAT_VERSION
from offersel.ui.contents import Contents
from offersel.ui.pages.page import Page, report_files

REAL_TIME_FIGURES: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(("rt_offered_cost", "rt_cost_based_cost", "rt_balancing_load_payments", "rt_uplift"), pl.Float64),
    "rt_shortage_mwh": pl.Float64,
    "rt_failed_intervals": pl.Int64,
}
"""The columns that a comparison or a study gains by running both markets, from `real_time` in each summary."""


def real_time_figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Empty for a result of the day-ahead market alone."""
    if "real_time" not in summary:
        return {}
    return {name: summary["real_time"][name.removeprefix("rt_")] for name in REAL_TIME_FIGURES}


def run_prefix(position: int) -> str:
    """Begins the names of a run's tables. A run goes by its row from 1, as its name may not suit a file or a sheet."""
    return f"run{position}_"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Contents):
    """One case under several rule sets. Made by `clearing.compare`."""

    runs: pl.DataFrame
    """A row for each run. Changes are against the status quo. `within_gaps` and `..._noise` say what they are worth."""
    differences: pl.DataFrame
    """Resources that run on another schedule than under the status quo, ranked by the change in what they are paid."""
    results: Mapping[str, Result]
    """Each run's full result, by name."""

    def _headline(self) -> str:
        return f"Comparison of {', '.join(self.runs['run'])}"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return {"runs": self.runs, "differences": self.differences}

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {"comparison": self.runs, "differences": self.differences}

    def write(
        self,
        path: str | PathLike[str],
        *,
        container: Container = "csv",
        report: Page | None = None,
        inputs: Sequence[Path] = (),
        with_results: bool = True,
    ) -> None:
        """Write the comparison, for `clearing.read_comparison` to read. The options are those of `Result.write`.

        `with_results` adds each run's own tables, as run1_awards and so on. `clearing compare --out` leaves them out.
        """
        tables = self.tables
        for position, result in enumerate(self.results.values() if with_results else (), start=1):
            tables |= {run_prefix(position) + name: frame for name, frame in result.tables.items()}
        summary = {"format": FORMAT_VERSION, "runs": {name: result.summary for name, result in self.results.items()}}
        out = Path(path)
        pages = report_files(report, out)
        write_results(out, tables, kind="comparison", summary=summary, pages=pages, container=container, inputs=inputs)

"""What a clearing produces, and its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from offersel.files.result_files import Container, write_results
from offersel.ui.contents import Contents
from offersel.ui.pages.page import Page, report_files

CHECKS = 3
"""The edition of the rules that a result follows, and so of the checks that `verify` holds it to.

It is the summary's `checks`. A result without one is of edition 1, which saved neither the pricing run nor the
unconstrained run. Edition 2 capped every offer in a case whose market is real time.
"""

_TEXT, _NUMBER, _WHOLE, _FLAG = pl.String(), pl.Float64(), pl.Int64(), pl.Boolean()
_PRICE = {"lmp": _NUMBER, "energy": _NUMBER, "congestion": _NUMBER, "loss": _NUMBER}
_CONSTRAINT = {"constraint": _TEXT, "contingency": _TEXT, "period": _WHOLE}


def _numbers(*names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names, _NUMBER)


SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "awards": {
        "resource": _TEXT,
        "period": _WHOLE,
        "kind": _TEXT,
        "on": _FLAG,
        "configuration": _TEXT,
        "direction": _TEXT,
        **_numbers("mw", "reserve_mw", "stored_mwh", "onsite_mw"),
        **_PRICE,
    },
    "prices": {"bus": _TEXT, "period": _WHOLE, **_PRICE, **_numbers("demand_mw", "shortage_mw", "surplus_mw")},
    "reserve_awards": {"resource": _TEXT, "product": _TEXT, "period": _WHOLE, **_numbers("mw", "price")},
    "reserve_prices": {
        "product": _TEXT,
        "zone": _TEXT,
        "period": _WHOLE,
        **_numbers("requirement_mw", "cleared_mw", "shortage_mw", "shadow_price", "price"),
    },
    "link_flows": {"branch": _TEXT, "period": _WHOLE, **_numbers("flow_mw", "rent")},
    "constraints": {
        **_CONSTRAINT,
        "kind": _TEXT,
        **_numbers("flow_mw", "limit_mw", "violation_mw", "shadow_price", "penalty_factor"),
        "direction": _TEXT,
    },
    "flow_factors": {**_CONSTRAINT, "resource": _TEXT, "flow_factor": _NUMBER},
    "penalty_advice": {
        **_CONSTRAINT,
        "advice": _TEXT,
        **_numbers("penalty_factor", "advised_factor"),
        "resource": _TEXT,
        "message": _TEXT,
    },
    "controlling_resources": {
        **_CONSTRAINT,
        "resource": _TEXT,
        "action": _TEXT,
        **_numbers("dfax", "offer_price", "effective_cost", "relief_mw"),
        "used": _FLAG,
    },
    "settlements": {
        "resource": _TEXT,
        "kind": _TEXT,
        **_numbers("mwh", "energy_revenue", "reserve_revenue", "revenue", "offered_cost", "cost_based_cost"),
        **_numbers("make_whole", "lost_opportunity", "unpaid_stability_opportunity", "profit"),
    },
    "tps_dispatch": {
        "kind": _TEXT,
        "name": _TEXT,
        "period": _WHOLE,
        "on": _FLAG,
        "configuration": _TEXT,
        **_numbers("mw", "stored_mwh", "onsite_mw", "energy_price"),
    },
    "pricing_dispatch": {
        "kind": _TEXT,
        "name": _TEXT,
        "period": _WHOLE,
        **_numbers("mw", "share", "capped_share", "capped_mw", "stored_mwh", "onsite_mw"),
        "direction": _TEXT,
        "battery_direction": _TEXT,
    },
    "pricing_reserves": {"resource": _TEXT, "product": _TEXT, "period": _WHOLE, "mw": _NUMBER},
    "best_replies": {
        "resource": _TEXT,
        "period": _WHOLE,
        "on": _FLAG,
        "configuration": _TEXT,
        "direction": _TEXT,
        **_numbers("mw", "reserve_mw", "stored_mwh", "onsite_mw"),
    },
    "best_reply_reserves": {"resource": _TEXT, "product": _TEXT, "period": _WHOLE, "mw": _NUMBER},
    "pricing_limits": {**_CONSTRAINT, "direction": _TEXT, **_numbers("flow_mw", "violation_mw")},
    "losses": {"kind": _TEXT, "name": _TEXT, "period": _WHOLE, **_numbers("loss_mw", "offset_mw"), "closed": _TEXT},
    "loss_factors": {"bus": _TEXT, "period": _WHOLE, **_numbers("loss_factor", "loss_mw")},
}
"""Columns of the tables that clearing makes itself. With a `start`, those with a period also carry `timestamp`."""

TPS: dict[str, pl.DataType] = {
    **_CONSTRAINT,
    "owner": _TEXT,
    **_numbers("effective_mw", "rsi"),
    "failed": _FLAG,
    "rank": _WHOLE,
    **_numbers("market_mw", "two_largest_mw", "need_mw", "energy_price", "clearing_cost"),
}
"""Columns of the pivotal supplier tests."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Contents):
    """A cleared market. Each frame is written as a file of the same name."""

    summary: Mapping[str, Any]
    selections: pl.DataFrame
    candidates: pl.DataFrame
    findings: pl.DataFrame
    tps: pl.DataFrame
    awards: pl.DataFrame
    prices: pl.DataFrame
    reserve_awards: pl.DataFrame
    reserve_prices: pl.DataFrame
    link_flows: pl.DataFrame
    constraints: pl.DataFrame
    flow_factors: pl.DataFrame
    penalty_advice: pl.DataFrame
    controlling_resources: pl.DataFrame
    settlements: pl.DataFrame
    tps_dispatch: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["tps_dispatch"]))
    pricing_dispatch: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["pricing_dispatch"]))
    pricing_reserves: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["pricing_reserves"]))
    pricing_limits: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["pricing_limits"]))
    losses: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["losses"]))
    loss_factors: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["loss_factors"]))
    best_replies: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["best_replies"]))
    best_reply_reserves: pl.DataFrame = field(
        default_factory=lambda: pl.DataFrame(schema=SCHEMAS["best_reply_reserves"])
    )

    def _headline(self) -> str:
        checked = "verified" if self.summary.get("verified") else "NOT verified"
        return f"Result {self.summary['status']}: ${self.summary['objective']:,.2f}, {checked}"

    def _contents(self) -> Mapping[str, pl.DataFrame]:
        return {"settlements": self.settlements} | self.tables

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "summary"}

    def write(
        self,
        path: str | PathLike[str],
        *,
        container: Container = "csv",
        report: Page | None = None,
        inputs: Sequence[Path] = (),
    ) -> None:
        """Write what `clearing run --out` does, for `clearing.read_result` and `clearing.verify` to read.

        `path` is a folder of `container` files, or one workbook if it ends in .xlsx. A `report` goes into the folder.
        The files `inputs`, such as `case.book.paths`, are kept from harm.
        """
        out = Path(path)
        pages = report_files(report, out)
        write_results(out, self.tables, summary=self.summary, pages=pages, container=container, inputs=inputs)

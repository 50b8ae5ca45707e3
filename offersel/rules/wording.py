"""Reasons in plain words."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from offersel.offers.settings import Settings

Cells = Mapping[str, Any]


def dollars(amount: float) -> str:
    return f"{'-' if amount <= -0.005 else ''}${abs(amount):,.2f}"


def conditions(settings: Settings) -> str:
    return f"{settings.rules}, {'emergency' if settings.emergency else 'normal'} conditions"


def is_advisory(settings: Settings) -> bool:
    """Whether the optimiser, and not the formula, has the last word."""
    return settings.rules == "status_quo" and settings.market == "day_ahead"


def with_runner_up(schedules: pl.DataFrame) -> pl.DataFrame:
    """Each resource's best schedule, with the columns of the next contender suffixed `_next`."""
    contenders = schedules.filter("eligible", pl.col("total_dispatch_cost").is_not_null(), ~pl.col("selected"))
    runner_up = contenders.select(
        "resource", "schedule", "schedule_type", "total_dispatch_cost", "full_load_price", "tied"
    )
    best = schedules.filter(pl.col("resource").is_first_distinct())
    return best.join(
        runner_up.unique("resource", keep="first"), "resource", "left", suffix="_next", maintain_order="left"
    ).with_columns(margin=(pl.col("total_dispatch_cost_next") - pl.col("total_dispatch_cost")).clip(0.0).round(6))


def reason(best: Cells, settings: Settings, failure: str | None) -> str:
    """Why a row of `with_runner_up` was selected. `failure` says where the resource failed the TPS test."""
    if not best["selected"]:
        return "No eligible schedule is available in any period."
    runner_up = best["schedule_next"]
    if runner_up is None:
        text = f"The only schedule in the running: {best['why']}."
    elif not best["tied_next"]:
        text = f"Lowest dispatch cost, {dollars(best['margin'])} under {runner_up}."
    elif best["full_load_price"] != best["full_load_price_next"]:
        text = f"Ties with {runner_up}, and is cheaper at eco-max."
    elif best["schedule_type"] != best["schedule_type_next"]:
        text = f"Ties with {runner_up}; cost goes before pls, and pls before price."
    else:
        text = f"Ties with {runner_up}, and comes first by name."
    if failure is not None and best["tps_failed"]:
        text += f" Failed the TPS test {failure}."
    elif best["tps_failed"] and runner_up is not None:
        text += " Failed the TPS test."
    if runner_up is not None and is_advisory(settings):
        text += " Advisory: under status_quo the optimiser chooses."
    return text

"""The unconstrained run, from the table `tps_dispatch`."""

import numpy as np
import polars as pl

from clearing.case.case import all_buses, live_branches
from clearing.verify.balance import balanced
from clearing.verify.cells import summed_by
from clearing.verify.day import Day
from clearing.verify.losses import SETTLED_MW, branch_losses_mw
from clearing.verify.network import Network
from clearing.verify.problems import TOLERANCE_MW, Floats, Problems

_PLACE = "tps_dispatch, {kind} {name}, period {period}: "
_KEY = ["kind", "name", "period"]


def as_day(day: Day, schedules: pl.DataFrame) -> Day | None:
    """The run as a day on these schedules, or None if its table is damaged. That day's own problems are not kept.

    A store counts as charging unless it discharges, since the direction of an idle one is arbitrary.
    """
    table, periods = day.frames["tps_dispatch"], pl.select(period=pl.int_range(1, day.periods + 1, dtype=pl.Int64))
    if not _is_whole(day, table, periods):
        return None
    direction = pl.when(pl.col("mw") > TOLERANCE_MW).then(pl.lit("discharge")).otherwise(pl.lit("charge"))
    links = live_branches(day.case).filter(kind="dc").select(name="branch").join(periods, how="cross")
    link_flows = links.join(table.filter(kind="link"), on=["name", "period"], how="left")
    frames = {
        "selections": schedules,
        "awards": table.filter(pl.col("kind").is_in(["resource", "bid"])).with_columns(
            resource="name", direction=direction
        ),
        "prices": table.filter(kind="imbalance").with_columns(bus="name"),
        "link_flows": link_flows.select("period", branch="name", flow_mw=pl.col("mw").fill_null(0.0)),
    }
    run = Day(day.case, day.summary, {**day.frames, **frames}, Problems(), day.screen)
    _check_ranges(run, day.problems)
    return run


def _is_whole(day: Day, table: pl.DataFrame, periods: pl.DataFrame) -> bool:
    problems, before = day.problems, len(day.problems)
    has_losses = day.case.settings.losses == "computed" or (live_branches(day.case)["loss_fraction"] > 0).any()
    names = {
        "resource": day.names,
        "bid": day.all_names[len(day.names) :],
        "imbalance": all_buses(day.case)["bus"],
        "loss": all_buses(day.case)["bus"][: None if has_losses else 0],
        "link": live_branches(day.case).filter(kind="dc")["branch"],
    }
    known = pl.concat(pl.DataFrame({"name": each}).with_columns(kind=pl.lit(kind)) for kind, each in names.items())
    for keys in (known, periods):
        strangers = table.join(keys, on=keys.columns, how="anti", maintain_order="left")
        problems.rows(strangers, _PLACE + "the case has no such thing.")
    problems.rows(table.filter(~pl.struct(_KEY).is_first_distinct()), _PLACE + "the row is repeated.")
    due = known.filter(kind="resource").join(periods, how="cross")
    problems.rows(due.join(table, on=_KEY, how="anti").sort(_KEY), _PLACE + "the row is missing.")

    of_resources = pl.all_horizontal(pl.col("stored_mwh", "onsite_mw", "energy_price").is_finite())
    usable = pl.col("mw").is_finite() & ((pl.col("kind") != "resource") | (of_resources & pl.col("on").is_not_null()))
    problems.rows(table.filter(~usable.fill_null(False)), _PLACE + "a figure is blank or not finite.")
    return len(problems) == before


def _check_ranges(run: Day, problems: Problems) -> None:
    """Each output is within the widest range that any of the resource's schedules offers."""
    lowest = pl.min_horizontal(
        pl.col("eco_min_mw"), pl.when(pl.col("charge_max_mw") > 0).then(-pl.col("charge_max_mw"))
    )
    widest = run.available.group_by("resource", "period").agg(lowest.min().alias("low"), high=pl.max("eco_max_mw"))
    ranges, names = run.hourly(widest, "resource", run.names), "tps_dispatch, " + run.names
    low_mw, high_mw = ranges.numbers("low", 0.0) * run.on, ranges.numbers("high", 0.0) * run.on
    problems.exceed(names, run.mw, high_mw, "runs at {used} MW, but offers no more than {limit} MW.")
    problems.exceed(names, low_mw, run.mw, "runs at {limit} MW, but offers no less than {used} MW.")


def injection_mw(run: Day, network: Network, problems: Problems) -> Floats:
    """By bus and period, with the losses drawn at the reference. Each island must balance."""
    awarded_mw = summed_by(np.nan_to_num(run.all_mw), run.all_bus, run.buses.height)
    net_mw: Floats = awarded_mw + run.prices.numbers("mw", 0.0) - network.demand_mw - network.exports_mw
    return balanced(run, network, net_mw, "tps_dispatch, the island of bus " + run.buses["bus"], problems)


def check_losses(day: Day, network: Network, injection_mw: Floats) -> None:
    """The load that stands for losses, against the run's own flows. A run may have stopped before they settled."""
    due_mw = network.link_losses_mw(network.links["loss_fraction"].to_numpy()[:, None])
    if day.case.settings.losses == "computed":
        due_mw = due_mw + branch_losses_mw(day, network, injection_mw)
    if np.abs(network.losses.load_mw - due_mw).max() > day.system_tolerance_mw + SETTLED_MW:
        day.unchecked.append("who is pivotal with all the losses, which the pivotal test's run does not supply")

"""Who runs: the stack, the commitment, stored energy and one resource's day."""

from typing import Any

import polars as pl

from clearing.case.case import Case
from clearing.report.periods import first_of, most_choices, over_time, ranked, series
from clearing.results.result import Result
from offersel.ui.pages import COLOURS, GREY, INK, Chart, Choice, Picker, bars, line, named_rows
from offersel.ui.pages.charts import PRICE_AXIS

RESOURCE_DAY = "One resource's day"
_BAND_COLOURS = ("#17456e", "#3f83b8", "#9cc7df", "#f7cf86", "#e8903a", "#b8431f")
"""From the cheapest band of generators to the dearest."""
_BID_KINDS = ["inc", "dec", "demand"]
_STYLE_OF_KIND = {
    "storage": ("Storage", COLOURS[2]),
    "hybrid": ("Hybrids", COLOURS[7]),
    **dict.fromkeys(_BID_KINDS, ("Bids", COLOURS[3])),
}
"""The group and colour of whatever is not stacked by its cost."""
_ROWS_SHOWN = 15
_STORES_SHOWN = 8
_SIZE = pl.col("mw").abs().sum()


def stack(case: Case, result: Result) -> Chart:
    """Generators in merit order: by name if they are few, else in bands, so that the chart keeps its size."""
    groups = _groups(result.settlements)
    active = groups.join(result.awards.filter(pl.col("mw") != 0), "resource", "semi", maintain_order="left")
    by_name = active.height <= len(COLOURS)
    if by_name:
        groups = active.with_columns(group="resource", colour=pl.Series(COLOURS[: active.height], dtype=pl.String))
    output = result.awards.join(groups, "resource").group_by("group", "colour", "period").agg(pl.col("mw").sum())
    traces = [
        bars(group["group"], group["period"], group["mw"], group["colour"][0])
        for group in series(output, "group", groups["group"].unique(maintain_order=True))
        if any(group["mw"])
    ]
    load = result.prices.group_by("period").agg(pl.col("demand_mw").sum()).sort("period")
    traces.append(line("Fixed load", load["period"], load["demand_mw"], line={"color": INK, "shape": "hvh"}))
    if result.losses.height:
        lost = result.losses.group_by("period").agg(pl.sum("loss_mw")).sort("period")
        with_losses = load["demand_mw"] + lost["loss_mw"]
        traces.append(line("With losses", load["period"], with_losses, line={"color": GREY, "shape": "hvh"}))
    how = "stacked" if by_name else "grouped"
    note = f"Generators are {how} by their offered cost for each MWh over the horizon, starts and no-load included."
    return Chart("Dispatch stack", traces, over_time(case, "MW", height=380), note=note)


def _groups(settlements: pl.DataFrame) -> pl.DataFrame:
    """Each resource's `group` and `colour`, from the bottom of the stack."""
    bands = _cost_bands(settlements.filter(~pl.col("kind").is_in(list(_STYLE_OF_KIND)), pl.col("mwh") > 0))
    others = settlements.join(bands, "resource", "anti").sort(pl.col("kind").is_in(_BID_KINDS), "kind")
    styles = [_STYLE_OF_KIND.get(kind, ("Consuming units", GREY)) for kind in others["kind"]]
    styled = pl.DataFrame(styles, schema={"group": pl.String, "colour": pl.String}, orient="row")
    return pl.concat([bands, others.select("resource").hstack(styled)])


def _cost_bands(generators: pl.DataFrame) -> pl.DataFrame:
    """Bands of about equal numbers of generators, by average cost in whole $/MWh."""
    price, band = pl.col("price"), pl.col("band")
    low, high = price.min().over("band").cast(pl.Int64), price.max().over("band").cast(pl.Int64)
    label = pl.when(low == high).then(pl.format("{} $/MWh", low)).otherwise(pl.format("{} to {} $/MWh", low, high))
    colour = band.replace_strict(dict(enumerate(_BAND_COLOURS)), return_dtype=pl.String)
    return (
        generators.with_columns(price=(pl.col("offered_cost") / pl.col("mwh")).round())
        .with_columns(band=(price.rank("min") - 1) * len(_BAND_COLOURS) // pl.len())
        .sort("price", "resource")
        .select("resource", group=label, colour=colour)
    )


def commitment(case: Case, result: Result) -> Picker:
    """A bar for each run, a screenful of resources at a time."""
    awards = result.awards.filter(pl.col("kind").is_in(["generator", "combined_cycle"])).sort("resource", "period")
    is_plant = pl.col("kind") == "combined_cycle"
    ever_on, always_on = pl.col("on").any().over("resource"), pl.col("on").all().over("resource")
    changing = awards.filter(ever_on, is_plant | ~always_on)
    sizes = changing.group_by("resource").agg(plant=is_plant.first(), size=_SIZE)
    names = sizes.sort("plant", "size", "resource", descending=[True, True, False])["resource"]
    listed = names.head(most_choices(case))
    choices = []
    for screen, runs in enumerate(_runs(changing, listed).partition_by("screen", maintain_order=True)):
        skipped = screen * _ROWS_SHOWN
        shown = listed.slice(skipped, _ROWS_SHOWN).to_list()
        layout = named_rows(shown, "Period", row_px=22, barmode="overlay")
        layout["xaxis"] |= over_time(case, "")["xaxis"]
        choices.append(Choice(f"{skipped + 1} to {skipped + len(shown)} of {len(names)}", [_run_bars(runs)], layout))
    note = "Plants by configuration, then generators that start or stop, the largest first."
    return Picker("Commitment", choices, note=note, half=True)


def _runs(awards: pl.DataFrame, listed: pl.Series) -> pl.DataFrame:
    """A row for each unbroken stay in one configuration, with its `screen` and its `row` on that screen."""
    return (
        awards.with_columns(run=pl.struct("resource", "on", "configuration").rle_id())
        .filter("on")
        .group_by("run", "resource", "configuration")
        .agg(first=pl.min("period"), last=pl.max("period"))
        .join(listed.to_frame().with_row_index("row"), "resource")
        .sort("row", "run")
        .with_columns(
            screen=pl.col("row") // _ROWS_SHOWN,
            row=pl.col("row") % _ROWS_SHOWN,
            colour=(pl.col("configuration").rank("dense") - 1) % len(COLOURS),
            span=pl.format("{}, periods {}-{}", "resource", "first", "last"),
        )
    )


def _run_bars(runs: pl.DataFrame) -> dict[str, Any]:
    colours = [GREY if index is None else COLOURS[index] for index in runs["colour"]]
    return bars("On", runs["last"] - runs["first"] + 1, runs["row"], orientation="h") | {
        "base": (runs["first"] - 0.5).to_list(),
        "marker": {"color": colours, "line": {"color": "#fff", "width": 1}},
        "text": runs["configuration"].fill_null("").to_list(),
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hovertext": runs["span"].to_list(),
        "hovertemplate": "%{hovertext} %{text}<extra></extra>",
    }


def state_of_charge(case: Case, result: Result) -> Chart:
    stores = result.awards.select("resource", "period", "stored_mwh").drop_nulls()
    names = ranked(stores, "resource", pl.col("stored_mwh").max())
    traces = [
        line(store["resource"], store["period"], store["stored_mwh"])
        for store in series(stores, "resource", names.head(_STORES_SHOWN))
    ]
    note = "At the end of each period. " + first_of(_STORES_SHOWN, names, "that hold the most")
    return Chart("State of charge", traces, over_time(case, "MWh"), note, half=True)


def resource_day(case: Case, result: Result) -> Picker:
    awards = result.awards.select("resource", "period", "mw", "reserve_mw", "lmp")
    active = awards.filter(((pl.col("mw") != 0) | (pl.col("reserve_mw") > 0)).any().over("resource"))
    names = ranked(active, "resource", _SIZE)
    most = most_choices(case)
    choices = []
    for day in series(active, "resource", names.head(most)):
        traces = [bars("Energy", day["period"], day["mw"], COLOURS[0])]
        if any(day["reserve_mw"]):
            traces.append(bars("Reserve", day["period"], day["reserve_mw"], COLOURS[5]))
        traces.append(line("Its LMP", day["period"], day["lmp"], yaxis="y2", line={"color": COLOURS[1]}))
        choices.append(Choice(day["resource"], traces))
    left_out = first_of(most, names, "that are largest are listed")
    note = f"Resources and bids with an award, the largest first. {left_out}"
    return Picker(RESOURCE_DAY, choices, over_time(case, "MW", yaxis2=PRICE_AXIS, height=300), note=note)

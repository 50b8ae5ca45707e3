"""What a desk leaves unsaid in its offers, written out. Each would be a fault if it were taken as it stands."""

from collections.abc import Mapping

import polars as pl

from offersel.offers.curves import point_count
from offersel.offers.defaults import RESOURCE_DEFAULTS
from offersel.tables.faults import FILE, ROW, some_names

_NO_CONFIGURATION = r"(?i)^([-\u2013\u2014]+|n/?a|none)$"


def with_curves_in_full(offers: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Without the points of 0 MW at $0 that pad a curve, and with an MW for a price that stands alone.

    A store's curve may really come to such a point, from its charging below 0 MW.
    """
    notes, points = [], point_count(offers)
    if any((offers[f"{part}{point}"] == 0).any() for point in range(2, points + 1) for part in ("mw", "price")):
        cleaned = _without_padding(offers, points)
        if not cleaned.equals(offers):
            offers = cleaned
            notes.append("Segments of 0 MW at $0 at the end of a curve were taken as unused.")
    if offers["mw1"].has_nulls():
        is_store = pl.col("charge_max_mw") > 0
        is_flat, top = _has_only_prices(1, points), pl.col("eco_max_mw").fill_null(0)
        is_two_way = is_store & _has_only_prices(2, points) if points > 1 else pl.lit(False)
        taken = {
            "A price with no MW was taken as a flat offer up to eco_max_mw.": is_flat,
            "A store's one price is also its bid to charge. Give a Charge Bid beside it for another.": (
                is_flat & is_store & (pl.col("price1") != 0)
            ),
            "A store's two prices with no MW were taken as its bid to charge and its offer to discharge.": is_two_way,
        }
        notes += [note for note, rows in taken.items() if offers.select(rows.any()).item()]
        points_mw = {"mw1": pl.when(is_flat).then(top).when(is_two_way).then(0.0).otherwise("mw1")}
        if points > 1:
            points_mw["mw2"] = pl.when(is_two_way).then(top).otherwise("mw2")
        offers = offers.with_columns(**points_mw)
    return offers, notes


def _has_only_prices(prices: int, points: int) -> pl.Expr:
    """Whether a curve has its first so many prices, and nothing else."""
    numbers = range(1, points + 1)
    return pl.all_horizontal(
        *(pl.col(f"mw{point}").is_null() for point in numbers),
        *(pl.col(f"price{point}").is_not_null() == (point <= prices) for point in numbers),
    )


def _without_padding(offers: pl.DataFrame, points: int) -> pl.DataFrame:
    has_begun, changes = pl.lit(False), []
    for point in range(2, points + 1):
        mw, price = pl.col(f"mw{point - 1}"), pl.col(f"price{point - 1}")
        has_begun |= ((mw > 0) | (mw.is_null() & price.is_not_null()) | ((mw == 0) & (price > 0))).fill_null(False)
        rest = [f"{part}{later}" for later in range(point, points + 1) for part in ("mw", "price")]
        is_padding = has_begun & pl.all_horizontal(pl.col(rest).fill_null(0) == 0)
        changes.append(pl.when(~is_padding).then(pl.col(rest[:2])))
    return offers.with_columns(changes)


def with_usable_capacity(storage: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """A store that may be charged only to a share of its capacity has that much. Other shares were of the whole."""
    capped = storage.filter(pl.col("max_soc") < 1)["resource"]
    notes = [f"The capacity_mwh of these is the share that their Max SOC allows: {some_names(capped)}."]
    usable = storage.with_columns(pl.col("capacity_mwh") * pl.col("max_soc").fill_null(1.0))
    return usable.drop("max_soc"), notes if len(capped) else []


def with_kinds(tables: Mapping[str, pl.DataFrame]) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Every row of `resources` with its kind, and a row for each resource that its other tables show to be no
    generator. A generator's configuration of N/A is none.
    """
    offers, resources, notes = tables["offers"], tables["resources"], []
    if offers["configuration"].count() or tables["storage"].height:
        plants = resources.filter(kind="combined_cycle")["resource"].implode()
        is_none = pl.col("configuration").str.contains(_NO_CONFIGURATION) & ~pl.col("resource").is_in(plants)
        offers = offers.with_columns(configuration=pl.when(~is_none).then("configuration"))
        shown = _kinds_shown(offers, tables).join(resources.drop_nulls("kind"), on="resource", how="anti")
        for (kind,), rows in shown.group_by("kind", maintain_order=True):
            notes.append(f"With no kind given, these were taken as {kind}: {some_names(rows['resource'])}.")
        if shown.height:
            defaults = (pl.lit(value).alias(name) for name, value in RESOURCE_DEFAULTS.items() if name != "kind")
            unlisted = shown.join(resources, on="resource", how="anti").with_columns(defaults)
            listed = resources.update(shown.select("resource", "kind"), on="resource")
            resources = pl.concat([listed, unlisted], how="diagonal_relaxed")
    if resources["kind"].has_nulls():
        resources = resources.with_columns(pl.col("kind").fill_null("generator"))
    return {**tables, "offers": offers, "resources": resources}, notes


def _kinds_shown(offers: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """`resource`, `kind` and the origin of the row that shows it."""
    has_profile = pl.col("resource").is_in(tables["profiles"]["resource"].implode())
    plants = offers.drop_nulls("configuration").select("resource", FILE, ROW, kind=pl.lit("combined_cycle"))
    stores = tables["storage"].join(offers, on="resource", how="semi")
    stores = stores.select(
        "resource", FILE, ROW, kind=pl.when(has_profile).then(pl.lit("hybrid")).otherwise(pl.lit("storage"))
    )
    return pl.concat([plants, stores]).drop_nulls("resource").unique("resource", keep="first", maintain_order=True)

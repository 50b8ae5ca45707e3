"""When the actuals change one limit of an offer, the others follow so that it stays an offer."""

import polars as pl

from clearing.case.actuals.overlay import Merge
from clearing.case.case import Case

LIMITS = ("eco_min_mw", "eco_max_mw", "charge_max_mw", "status")
_TO_WHOLE_PLANT = pl.col("_for_whole_plant")


def with_limits_in_line(merge: Merge, offers: pl.DataFrame) -> pl.DataFrame:
    """`offers` already have the actuals' cells, and three kinds of working column:

    - `_new_eco_max_mw` and so on for each of the `LIMITS`: what the actuals gave, if anything.
    - `_old_eco_max_mw`: the day-ahead value.
    - `_for_whole_plant`: the new eco-max is a plant's, and named no configuration.
    """
    offers = _with_one_charging_limit(_derated(merge, _capped_plants(offers)), merge.case)
    _note_short_curves(merge, offers)
    return offers


def _capped_plants(offers: pl.DataFrame) -> pl.DataFrame:
    """An eco-max for a whole plant is that of its largest configuration, and raises no smaller one."""
    old_mw = pl.col("_old_eco_max_mw")
    is_smaller = old_mw < old_mw.max().over("resource", "schedule", "period")
    capped_mw = pl.min_horizontal("eco_max_mw", old_mw)
    return offers.with_columns(eco_max_mw=pl.when(_TO_WHOLE_PLANT & is_smaller).then(capped_mw).otherwise("eco_max_mw"))


def _derated(merge: Merge, offers: pl.DataFrame) -> pl.DataFrame:
    """An eco-max that is cut below the day-ahead eco-min takes that down with it.

    But a cut to nothing is an outage, and a plant that is cut cannot use its larger configurations.
    """
    eco_min_mw, eco_max_mw = pl.col("eco_min_mw"), pl.col("eco_max_mw")
    is_cut = pl.col("_new_eco_max_mw").is_not_null() & pl.col("_new_eco_min_mw").is_null() & (eco_max_mw < eco_min_mw)
    is_larger = eco_min_mw > eco_min_mw.min().over("resource", "schedule", "period")
    is_out = is_cut & (((eco_max_mw == 0) & pl.col("_new_status").is_null()) | (_TO_WHOLE_PLANT & is_larger))
    merge.note("Cut below its eco_min_mw, an offer is unavailable", offers.filter(is_out)["resource"])
    lowered = offers.filter(is_cut & ~is_out.fill_null(False))["resource"]
    merge.note("Where eco_max_mw is cut below eco_min_mw, that falls with it", lowered)
    return offers.with_columns(
        eco_min_mw=pl.when(is_cut & (eco_max_mw >= 0)).then(eco_max_mw).otherwise(eco_min_mw),
        status=pl.when(is_out).then(pl.lit("unavailable")).otherwise("status"),
    )


def _with_one_charging_limit(offers: pl.DataFrame, case: Case) -> pl.DataFrame:
    """A store's most charging is `charge_max_mw` or a negative eco-min. The one that is given replaces the other."""
    is_store = pl.col("resource").is_in(case.tables["storage"]["resource"].implode())
    new_min_mw, new_charge_mw = pl.col("_new_eco_min_mw"), pl.col("_new_charge_max_mw")
    by_charge_max = is_store & new_charge_mw.is_not_null() & new_min_mw.is_null() & (pl.col("eco_min_mw") < 0)
    by_eco_min = is_store & (new_min_mw < 0) & new_charge_mw.is_null()
    return offers.with_columns(
        eco_min_mw=pl.when(by_charge_max).then(0.0).otherwise("eco_min_mw"),
        charge_max_mw=pl.when(by_eco_min).then(None).otherwise("charge_max_mw"),
    )


def _note_short_curves(merge: Merge, offers: pl.DataFrame) -> None:
    last_point_mw = pl.max_horizontal(pl.col(r"^mw\d+$"))
    beyond = offers.filter(pl.col("eco_max_mw") > pl.max_horizontal(last_point_mw, "_old_eco_max_mw"))
    merge.note("Where eco_max_mw rises beyond the curve, the last price holds", beyond["resource"])

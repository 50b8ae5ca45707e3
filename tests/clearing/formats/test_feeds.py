"""Operators' feeds clear as their publishers mean them, and the first release's results on them still verify."""

import zipfile
from datetime import date

import polars as pl
import pytest

import clearing
from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import demand, offer
from tests.support import FIXTURES, command, public_data

EXAMPLES = FIXTURES / "examples"


def edited(example, folder, *changes):
    text = (EXAMPLES / example / "feed.csv").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "feed.csv").write_text(text)
    return folder / "feed.csv"


@pytest.mark.parametrize(
    ("cells", "least_mw", "status"),
    [("0,0,1,1,130", 100, "must_run"), ("0,0,1,1,5", 10, "must_run"), ("1,0,0,1,80", 80, "economic")],
)
def test_a_self_schedule_is_a_floor_within_the_range_and_commits_nothing(cells, least_mw, status, tmp_path):
    case = clearing.read(edited("miso-self-schedule", tmp_path, ("0,0,1,1,80", cells)))
    assert case.book.offers.filter(resource="A1").select("eco_min_mw", "status").row(0) == (least_mw, status)


def test_misos_real_time_file_is_read_from_its_zip(tmp_path):
    headings = ("Date/Time Beginning (EST)", "Mkthour Begin (EST)"), (",MW,", ",Cleared MW1,")
    with zipfile.ZipFile(packed := tmp_path / "rt_co.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(edited("miso-self-schedule", tmp_path, *headings), "rt_co.csv")
    assert clearing.read(packed).digest == clearing.read(EXAMPLES / "miso-self-schedule" / "feed.csv").digest
    packed.write_bytes(packed.read_bytes()[:60] + b"damage" + packed.read_bytes()[66:])
    with pytest.raises(clearing.InputError, match="zip archive is damaged"):
        clearing.read(packed)


def test_a_train_moves_at_the_rise_in_its_start_cost(tmp_path):
    path = edited(
        "ercot-train", tmp_path, ("250,20,0,0,0", "250,20,300,300,300"), ("500,20,0,0,0", "500,20,700,700,700")
    )
    rows = path.read_text().splitlines()
    path.write_text("\n".join([*rows, *(row.replace("2025,1,", "2025,2,") for row in rows[1:])]))
    result = clearing.clear(clearing.read(path, {"demand": demand(150, 450)}), gap=0)
    assert result.awards.filter(resource="ELM_CC1")["configuration"].to_list() == ["ELM_CC1_1", "ELM_CC1_2"]
    assert result.summary["objective"] == 600 * 20 + 300 + 400


def test_only_combined_cycles_with_a_trains_name_are_joined(tmp_path):
    case = clearing.read(
        edited("ercot-train", tmp_path, ("ELM_CC1_1,CCGT90", "ELM_CC1_1,SCGT90"), ("SCGT90,0", "CCLE90,0"))
    )
    kinds = [("ELM_CC1", "combined_cycle", "Y"), ("ELM_CC1_1", "generator", "Y"), ("OAK_GT1", "generator", "Z")]
    assert case.book.resources.select("resource", "kind", "owner").rows() == kinds
    assert any("gives no train" in note for note in case.notes)


def test_each_day_of_a_longer_file_has_its_own_energy_limit(tmp_path):
    path = edited("iso-ne-daily-energy", tmp_path, ('24/2025","02",1,11,100', '25/2025","02",1,11,70'))
    limits = [clearing.read(path, day=date(2025, 6, day)).book.resources["max_daily_mwh"][0] for day in (24, 25)]
    assert limits == [100, 70]
    assert any("only for one day" in note for note in clearing.read(path).notes)


@pytest.mark.parametrize(
    ("path", "digest"),
    [
        ("examples/miso-self-schedule/feed.csv", "8838e67120bd"),
        ("examples/miso-must-run-without-curve/feed.csv", "277fac489931"),
        ("examples/ercot-train/feed.csv", "68b208a0c066"),
        ("examples/iso-ne-daily-energy/feed.csv", "e4ee29a9fbc3"),
        ("examples/ucjl-ramp-at-start/case.json", "57a1b6eff798"),
    ],
)
def test_the_first_releases_reading_is_kept_for_its_results(path, digest):
    """The digests are those that the first release gave."""
    case = clearing.read(FIXTURES / path)
    assert case.first_reading().digest[:12] == digest != case.digest[:12]


WARM = {
    "resources": [{"resource": "off", "initial_hours": -3}, {"resource": "plant", "kind": "combined_cycle"}],
    "offers": [
        offer("off", 100, 1, eco_min_mw=50, start_cost=1e5),
        offer("base", 100, 10, eco_min_mw=50, start_cost=1e5, min_run_h=8),
        offer("plant", 50, 20, configuration="1x1", eco_min_mw=20, start_cost=900),
        offer("plant", 100, 20, configuration="2x1", eco_min_mw=40, start_cost=1500),
        offer("costly to idle", 100, 15, no_load_cost=2000, start_cost=50),
        offer("obliged", 10, 99, eco_min_mw=10, start_cost=500, status="must_run"),
    ],
    "demand": demand(200),
}


def test_a_warm_start_is_the_first_hours_own_commitment():
    case = clearing.read(WARM, warm_start=True)
    state = case.book.resources.drop_nulls("initial_hours").select("resource", "initial_hours", "initial_configuration")
    assert state.rows() == [("base", 8, None), ("obliged", 1, None), ("off", -3, None), ("plant", 1, "2x1")]
    assert cleared({**case.tables, "settings": case.settings}).summary["objective"] == 100 * 10 + 90 * 20 + 10 * 99


def test_a_warm_result_verifies_against_the_warm_case_however_it_is_given(tmp_path):
    (tmp_path / "demand.csv").write_text("period,mw\n1,80\n")
    inputs, out = (FIXTURES / "formats" / "iso_ne.csv", "--with", tmp_path / "demand.csv"), tmp_path / "out"
    assert command("clearing", "run", *inputs, "--warm-start", "--out", out, "--no-report").status == 0
    assert command("clearing", "convert", *inputs, tmp_path / "warm", "--warm-start").status == 0
    assert command("clearing", "verify", *inputs, out, "--warm-start").status == 0
    assert command("clearing", "verify", tmp_path / "warm", out).status == 0
    assert command("clearing", "verify", *inputs, out).status == 1


def test_the_published_days_keep_their_must_run_energy_and_their_limits():
    miso = clearing.read(public_data("offers/20201007_da_co.csv")).book.offers.filter(status="must_run")
    published = pl.read_csv(public_data("offers/20201007_da_co.csv"), infer_schema=False).with_row_index("_row", 2)
    without_curve = miso.join(published.filter(pl.col("MW1").is_null()).cast({"_row": pl.Int64}), on="_row", how="semi")
    assert without_curve["eco_max_mw"].sum() == pytest.approx(13_120.5)
    new_england = clearing.read(public_data("offers/hbdayaheadenergyoffer_20250624.csv")).book.resources
    assert new_england["max_daily_mwh"].count() == 185


def test_a_warm_start_leaves_no_plant_unable_to_keep_to_its_daily_energy():
    limited = [WARM["resources"][0], WARM["resources"][1] | {"max_daily_mwh": 5}]
    trapping = [{"resource": "plant", "configuration": "2x1", "can_stop": False}]
    case = clearing.read(WARM | {"resources": limited, "configurations": trapping}, warm_start=True)
    assert clearing.clear(case).awards.filter(resource="plant")["on"].to_list() == [False]


def test_misos_day_clears_with_no_self_schedule_broken():
    path = public_data("offers/20201007_da_co.csv")
    result = clearing.clear(clearing.read(path, public_data("offers/miso/demand.csv")))
    hour_beginning = pl.col("Date/Time Beginning (EST)").str.extract(r" (\d+):").cast(pl.Int64)
    published = pl.read_csv(path, infer_schema_length=None).filter(
        pl.col("Self Scheduled MW") > 0, pl.col("Unit Available Flag") == 1
    )
    rows = published.with_columns(resource=pl.col("Unit Code").cast(pl.String), period=hour_beginning + 1)
    bound = rows.join(result.awards, on=["resource", "period"]).filter(pl.col("on") | (pl.col("Must Run Flag") == 1))
    assert bound["Must Run Flag"].sum() == 2110
    assert bound.filter(pl.col("mw") < pl.min_horizontal("Self Scheduled MW", "Economic Max") - 0.001).is_empty()

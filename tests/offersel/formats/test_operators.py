"""Each operator's layout gives the totals that we work out by hand."""

import csv

import pytest

import offersel
from tests.offersel.formats.samples import SAMPLES, edited, noted
from tests.support import ROOT, public_data


def totals(book, **options):
    return dict(offersel.select(book, **options).selections.select("resource", "total_dispatch_cost").iter_rows())


def test_iso_new_england_sums_block_widths_and_counts_available_hours():
    book = offersel.read(SAMPLES / "iso_ne.csv")
    # 0.7 + 0.1 must reach the minimum of 0.8 MW, which in floating point it does not.
    assert totals(book) == pytest.approx({"101": 25.5 * 50 + 200 + 3000, "102": 1.0 * 0.8, "103": None})
    assert dict(book.resources.select("resource", "owner").iter_rows()) == {"101": "900", "102": "900", "103": "901"}
    assert (book.settings.start[:10], book.settings.timezone) == ("2025-01-15", "America/New_York")
    assert noted(book, "not used") == "These columns are not used: Claim 10."


@pytest.mark.parametrize(
    ("trailer", "words"), [('"T","7 lines"', "counts 7 rows, but the file has 5"), ("", "cut short")]
)
def test_iso_new_england_notices_lost_rows(tmp_path, trailer, words):
    assert noted(offersel.read(edited("iso_ne.csv", tmp_path, ('"T","5 lines"', trailer))), words)


def test_miso_follows_its_flags():
    book = offersel.read(SAMPLES / "miso.csv")
    assert totals(book) == {"S1": 15 * 150, "S2": 32 * 20.5, "S3": None, "S4": 0, "S5": None, "S6": None}
    assert totals(book, emergency=True)["S5"] == 300 * 10
    hours = book.offers.filter(resource="S1").sort("period").select("day", "period", "status")
    assert hours.rows() == [("2021-07-15", 1, "economic"), ("2021-07-15", 24, "must_run")]
    assert book.settings.period_starts()[0].isoformat() == "2021-07-15T00:00:00-05:00"


def test_ercot_prices_the_minimum_at_min_gen_cost():
    book = offersel.read(SAMPLES / "ercot.csv")
    assert totals(book) == {"MADEUP_ESR1": 0, "MADEUP_ESR2": None, "MADEUP_GT1": 42.5 * 40 + 900}
    assert book.offers.filter(resource="MADEUP_ESR1", period=1).select("mw2", "sloped").row(0) == (-0.1, True)
    assert "2 storage resources" in noted(book, "no storage capacity")


def test_a_second_input_makes_an_ercot_battery_storage():
    battery = {"resource": "MADEUP_ESR1"}
    mine = {"resources": [battery | {"kind": "storage"}], "storage": [battery | {"capacity_mwh": 20}]}
    book = offersel.read(SAMPLES / "ercot.csv", mine)
    assert book.offers.filter(**battery).select("eco_min_mw", "charge_max_mw").unique().rows() == [(0, 10)]
    assert totals(book) == totals(offersel.read(SAMPLES / "ercot.csv"))


def test_pjm_is_screened_by_local_day():
    book = offersel.read(SAMPLES / "pjm.csv")
    chosen = offersel.select(book).selections.select("day", "resource", "total_dispatch_cost")
    assert sorted(chosen.rows()) == [
        ("2019-12-16", "SYN01", (25 + 27) * 100 + 2 * 100 + 900),
        ("2019-12-16", "SYN02", 10),
        ("2019-12-16", "SYN03", None),
        ("2019-12-17", "SYN01", 30 * 100 + 100 + 900),
    ]
    assert book.settings.start is None
    assert "1 row (5)" in noted(book, "blank avg_ecomax")


def test_a_second_input_adds_cost_schedules_and_owners(tmp_path):
    (tmp_path / "offers.csv").write_text(
        "resource,schedule_type,eco_min_mw,eco_max_mw,mw1,price1\n101,cost,50,100,100,22\n"
    )
    (tmp_path / "resources.csv").write_text("resource,owner,tps_failed\n101,,yes\n102,Affiliate,\n")
    book = offersel.read(SAMPLES / "iso_ne.csv", tmp_path)
    chosen = offersel.select(book).selections.filter(resource="101")
    assert chosen.select("schedule", "total_dispatch_cost").rows() == [("cost", 22 * 50)]
    assert book.resources["owner"].to_list() == ["900", "Affiliate", "901"]


def test_the_published_iso_new_england_day_agrees_with_plain_arithmetic():
    path = public_data("offers/hbdayaheadenergyoffer_20250624.csv")
    hours = {}
    for row in csv.reader(path.read_text().splitlines()):
        if row[0] == "D":
            hours.setdefault(row[4], [])
            least, reached = float(row[8]), 0
            for price, width in zip(row[13:33:2], row[14:33:2], strict=True):
                if width and (reached == 0 or reached < least - 1e-9):
                    marginal, reached = float(price), reached + float(width) + 1e-12
            if row[35] != "UNAVAILABLE":
                hours[row[4]].append((marginal * least + float(row[12]), float(row[9])))
    expected = {name: max(rows)[0] + rows[0][1] if rows else None for name, rows in hours.items()}
    book = offersel.read(path)
    assert (len(expected), book.resources["owner"].n_unique()) == (366, 108)
    assert totals(book) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "count", "resource", "total"),
    [("20201007_da_co.csv", 1223, "A3167", 9.01 * 330), ("ercot_dam_storage_excerpt.csv", 6, "AE_ESR1", 0)],
)
def test_every_published_resource_is_accounted_for(name, count, resource, total):
    found = totals(offersel.read(public_data(f"offers/{name}")))
    assert len(found) == count
    assert found[resource] == pytest.approx(total)


def test_the_example_in_the_docs_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    example = (ROOT / "docs/public-formats.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    names = {}
    exec(example, names)
    assert totals(names["book"])["101"] == 22 * 50

"""What a reader sees: widths, help, subtitles, workbooks and pages on a phone."""

import re
import shlex
import zipfile
from importlib import import_module

import polars as pl
import pytest
import typer

import clearing
import offersel
from offersel.ui.pages import Chart, Listing, Page, Section, Tiles, bars, named_rows
from offersel.ui.text_tables import TextColumn, fitted_lines, width_of
from tests.browser import visit
from tests.demo import DEMO
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"


def test_the_first_command_fits_eighty_columns_in_one_table():
    lines = command("offersel", "screen", DEMO).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert "reason" in lines[0]


def test_wide_letters_and_long_words_stay_inside_the_width():
    columns = [TextColumn("name", ["発電所" * 9, "x" * 70], False), TextColumn("top_mw", ["1,234.50", "7.00"], True)]
    lines = fitted_lines(columns, 30)
    assert max(map(width_of, lines)) == 30
    assert "".join(lines).count("発") == 9
    assert "1,234.50" in lines[2] + lines[3]


@pytest.mark.parametrize("program", ["offersel", "clearing"])
def test_every_help_has_an_example_whose_options_exist(program):
    group = typer.main.get_command(import_module(f"{program}.cli").app)
    for name in ("", *group.commands):
        shown = command(program, *name.split(), "--help").stdout.partition("Example")[2]
        examples = [shlex.split(line) for line in shown.splitlines() if line.strip().startswith(f"{program} {name}")]
        assert examples, name
        for _, verb, *words in examples:
            known = {flag for option in group.commands[verb].params for flag in option.opts}
            assert {word for word in words if word.startswith("--")} <= known


@pytest.mark.parametrize(("program", "verb"), [("offersel", "screen"), ("offersel", "what-if"), ("clearing", "run")])
def test_an_html_destination_is_the_report_and_names_its_input(tmp_path, program, verb):
    out = tmp_path / "report.html"
    assert command(program, verb, EXAMPLES / "make-whole", "--out", out).status == 0
    assert list(tmp_path.iterdir()) == [out]
    assert "<p>make-whole · No date given · " in out.read_text("utf-8")
    out.write_text("mine")
    assert (command(program, verb, EXAMPLES / "make-whole", "--out", out).status, out.read_text()) == (2, "mine")


@pytest.mark.parametrize(
    "words",
    [
        ("offersel", "tps", EXAMPLES / "tps-supply.csv", "--need", 9, "--energy-price", 30, "--out", "report.html"),
        ("offersel", "template", "case.html"),
        ("clearing", "run", EXAMPLES / "make-whole", "--no-report", "--out", "report.html"),
        ("clearing", "study", EXAMPLES / "make-whole", "--out", "report.html"),
    ],
)
def test_no_folder_is_given_a_reports_name(tmp_path, words):
    done = command(*words[:-1], tmp_path / words[-1])
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert "folder" in done.stderr


def test_a_report_gives_its_day_and_rules_in_words():
    book = offersel.read(DEMO)
    page = offersel.selection_page(book, offersel.select(book, rules="status_quo"))
    assert page.subtitle == "demo · Tuesday 15 July 2025 · Status quo rules, normal conditions"
    assert "status_quo" not in page.html()


def test_a_workbook_has_formats_filters_and_real_dates_and_reads_back(tmp_path):
    """The clocks go back in this horizon, so 01:00 comes twice."""
    offers = [{"resource": "G", "day": "2025-11-02", "eco_max_mw": 100, "mw1": 100, "price1": 1234.5}]
    settings = {"start": "2025-11-02", "timezone": "America/New_York", "periods": 3}
    result = clearing.clear(clearing.read({"offers": offers, "demand": [{"mw": 50}], "settings": settings}))
    result.write(tmp_path / "out.xlsx")
    sheets = pl.read_excel(tmp_path / "out.xlsx", sheet_name=["selections", "prices"])
    assert sheets["selections"]["day"].dtype == pl.Date
    assert sheets["prices"].select(pl.col("timestamp").dt.hour(), "utc_offset").rows() == [
        (0, "-04:00"),
        (1, "-04:00"),
        (1, "-05:00"),
    ]
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        codes = re.findall(r'formatCode="([^"]*)"', archive.read("xl/styles.xml").decode())
        filtered = [name for name in archive.namelist() if b"<autoFilter" in archive.read(name)]
    assert {"$#,##0.00", "yyyy-mm-dd", "yyyy-mm-dd hh:mm"} <= set(codes)
    assert len(filtered) == len(result.tables)
    again = clearing.read_result(tmp_path / "out.xlsx")
    assert again.prices.equals(result.prices)
    assert again.selections.equals(result.selections)


def test_no_figure_is_cut_or_broken_on_a_phone(tmp_path):
    labels = {"text": ["$372,804", "-$95,000"], "textposition": "outside", "orientation": "h"}
    chart = Chart("Change", [bars("A", [372_804, -95_000], [0, 1], **labels)], named_rows(["Load", "Uplift"], "$"))
    wide = Listing("Totals", pl.DataFrame({f"cost_{index}": [1_234_567.5] for index in range(8)}))
    tiles = Tiles(dict.fromkeys("ABC", ("+$9,999,999", "")))
    actions = """
        const plot = card("Change").querySelector(".nsewdrag").getBoundingClientRect();
        const inside = (one, box) => one.left >= box.left && one.right <= box.right;
        const lines = (one) => { const all = new Range(); all.selectNodeContents(one); return all.getClientRects(); };
        const frame = (one) => one.closest("div").getBoundingClientRect();
        const whole = (one) => lines(one).length === 1 && inside(lines(one)[0], frame(one));
        return [
          innerWidth < 600,
          [...document.querySelectorAll(".bartext")].map((one) => inside(one.getBoundingClientRect(), plot)),
          [...document.querySelectorAll("dt + dd, td")].every(whole),
        ];
    """
    page = Page("Phone", "", [Section("All", [tiles, chart, wide])])
    assert visit(page.html(), tmp_path, actions, width_px=375)[1] == [True, [True, True], True]

"""Each layout gives the same book as the plain rows that it stands for, and its faults point at the typed cell."""

import io
import random

import pandas as pd
import pytest

import offersel
from tests.clearing.random_cases import seeds
from tests.offersel.desk.sheets import CONTAINERS, grid, held, meaning, refused, rows_of
from tests.offersel.tables.support import saved, workbook

PLAIN = rows_of(
    resource="Birch",
    schedule_type=["price"] * 3 + ["cost"] * 3,
    period=[1, 2, 3] * 2,
    eco_min_mw=50,
    eco_max_mw=100,
    mw1=60,
    price1=[41, 42, 43, 31, 32, 33],
    mw2=100,
    price2=[51, 52, 53, 34, 35, 36],
)
LAYOUTS = {
    "a desk's words": """Unit Name,Type,Hour Ending,Min MW,Max MW,Block 1 MW,Block 1 $/MWh,Seg 2 (MW),Seg 2 Price
Birch,Price,1,50,100,60,41,100,51
Birch,Price,2,50,100,60,42,100,52
Birch,Price,3,50,100,60,43,100,53
Birch,Cost,1,50,100,60,31,100,34
Birch,Cost,2,50,100,60,32,100,35
Birch,Cost,3,50,100,60,33,100,36
""",
    "titles, units, totals and a footnote": """Offers for tomorrow,,,,,,,,,
Unit:,Birch,Desk:,East,,,,,,
,,,,,,,,,
Unit,Offer Type,HE,Eco Min,Eco Max,MW 1,Price 1,MW 2,Price 2,Heat Rate
,,,MW,MW,MW,$/MWh,MW,$/MWh,MMBtu/MWh
Birch,Price,HE 1,50,100,60,41,100,51,9
Birch,Price,HE 2,50,100,60,42,100,52,9
Birch,Price,HE 3,50,100,60,43,100,53,9
Birch Total,,,150,300,,,,,
Unit,Offer Type,HE,Eco Min,Eco Max,MW 1,Price 1,MW 2,Price 2,Heat Rate
Birch,Cost,HE 1,50,100,60,31,100,34,9
Birch,Cost,HE 2,50,100,60,32,100,35,9
Birch,Cost,HE 3,50,100,60,33,100,36,9
Grand Total,,,300,600,360,222,600,261,
,,,,,,,,,
* All prices are synthetic,,,,,,,,,
""",
    "names once": """Unit,Type,HE,Eco Min,Eco Max,MW1,Price1,MW2,Price2
Birch,Price,01:00,50,100,60,41,100,51
,,02:00,50,100,60,42,100,52
,,03:00,50,100,60,43,100,53
,Cost,01:00,50,100,60,31,100,34
,,02:00,50,100,60,32,100,35
,,03:00,50,100,60,33,100,36
""",
    "a name over its rows, and groups of limits": """,,,Economic,,Emergency,,,,,
Unit,Type,HE,Min MW,Max MW,Min MW,Max MW,MW1,Price1,MW2,Price2
Birch,,,,,,,,,,
,Price,1,50,100,40,110,60,41,100,51
,,2,50,100,40,110,60,42,100,52
,,3,50,100,40,110,60,43,100,53
,Cost,1,50,100,40,110,60,31,100,34
,,2,50,100,40,110,60,32,100,35
,,3,50,100,40,110,60,33,100,36
""",
    "items": """Resource,Schedule Type,Parameter,Unit,1,2,3,Daily,Total
Birch,Price,Eco Min,MW,,,,50,
,,Eco Max,MW,100,100,100,,300
,,Seg 1 MW,MW,60,60,60,,180
,,Seg 1 Price,$/MWh,41,42,43,,
,,Seg 2 MW,MW,100,100,100,,300
,,Seg 2 Price,$/MWh,51,52,53,,
,,Gas Price,$/MMBtu,3,3,3,,
,Cost,Eco Min,MW,50,50,50,,150
,,Eco Max,MW,100,100,100,,300
,,Seg 1 MW,MW,60,60,60,,180
,,Seg 1 Price,$/MWh,31,32,33,,
,,Seg 2 MW,MW,100,100,100,,300
,,Seg 2 Price,$/MWh,34,35,36,,
""",
    "terms over hours": """Unit,Type,Eco Min,Eco Max,MW1,MW2,Price 1,,,Price 2,,
,,,,,,HE1,HE2,HE3,HE1,HE2,HE3
Birch,Price,50,100,60,100,41,42,43,51,52,53
Birch,Cost,50,100,60,100,31,32,33,34,35,36
""",
    "hours over terms": """,,,,,,HE01,,HE02,,HE03,
Unit,Type,Eco Min,Eco Max,MW1,MW2,Price1,Price2,Price1,Price2,Price1,Price2
Birch,Price,50,100,60,100,41,51,42,52,43,53
Birch,Cost,50,100,60,100,31,34,32,35,33,36
""",
    "schedules over terms": """,,Price Schedule,,,,Cost Schedule,,,,,
Unit,HE,MW1,Price1,MW2,Price2,MW1,Price1,MW2,Price2,Eco Min,Eco Max
Birch,1,60,41,100,51,60,31,100,34,50,100
Birch,2,60,42,100,52,60,32,100,35,50,100
Birch,3,60,43,100,53,60,33,100,36,50,100
""",
    "schedules over segments over terms": """Unit,HE,Limits,,Price,,,,Cost,,,
,,,,Seg 1,,Seg 2,,Seg 1,,Seg 2,
,,Eco Min,Eco Max,MW,Price,MW,Price,MW,Price,MW,Price
Birch,1,50,100,60,41,100,51,60,31,100,34
Birch,2,50,100,60,42,100,52,60,32,100,35
Birch,3,50,100,60,43,100,53,60,33,100,36
""",
    "schedules in one row": """Unit,HE,Eco Min,Eco Max,MW1,MW2,Price Price1,Price Price2,Cost Price1,Cost Price2
Birch,1,50,100,60,100,41,51,31,34
Birch,2,50,100,60,100,42,52,32,35
Birch,3,50,100,60,100,43,53,33,36
""",
    "schedules over hours, with items": """Unit,Item,Market-based,,,Cost-based,,
,,HE1,HE2,HE3,HE1,HE2,HE3
Birch,Eco Min,50,50,50,50,50,50
Birch,Eco Max,100,100,100,100,100,100
Birch,MW1,60,60,60,60,60,60
Birch,Price1,41,42,43,31,32,33
Birch,MW2,100,100,100,100,100,100
Birch,Price2,51,52,53,34,35,36
""",
    "segments down, hours across": """Unit,Type,Eco Min,Eco Max,Segment,MW,Hour Beginning,,
,,,,,,0,1,2
Birch,Price,50,100,1,60,41,42,43
Birch,Price,50,100,2,100,51,52,53
Birch,Cost,50,100,1,60,31,32,33
Birch,Cost,50,100,2,100,34,35,36
""",
}


@pytest.fixture(scope="module")
def plain():
    return meaning(offersel.read({"offers": PLAIN}))


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_means_its_plain_rows(layout, container, plain, tmp_path):
    book = offersel.read(held(LAYOUTS[layout], container, tmp_path))
    assert meaning(book) == plain
    assert book.notes


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_fault_is_at_the_cell_that_was_typed(layout, tmp_path):
    """One is found in converting the cell, and one by the checks on whole offers."""
    for good, bad in (("42", "4x2"), ("35", "7")):
        cells = [line.split(",") for line in LAYOUTS[layout].splitlines()]
        ((row, position),) = [(r, p) for r, line in enumerate(cells, 1) for p, cell in enumerate(line) if cell == good]
        path = saved(tmp_path / "desk.csv", LAYOUTS[layout].replace(f",{good}", f",{bad}"))
        (fault,) = refused(path).faults
        assert (fault.file, fault.row, fault.cell) == (str(path), row, f"{'ABCDEFGHIJKL'[position]}{row}")
        assert (fault.resource, fault.column) == ("Birch", "price1" if good == "42" else "price2")


def test_merged_cells_and_a_sheet_that_does_not_begin_at_a1(plain, tmp_path):
    def merge(sheet):
        for cells, value in (("C2:C3", "Unit"), ("E2:G2", "Market-based"), ("H2:J2", "Cost-based")):
            sheet.merge_range(cells, value)
        sheet.merge_range("C4:C9", "Birch")
        sheet.merge_range("E4:J4", 50)

    text = LAYOUTS["schedules over hours, with items"]
    assert meaning(offersel.read(workbook(tmp_path / "a.xlsx", {"x": grid(text)}, merge, (1, 2)))) == plain
    path = workbook(tmp_path / "b.xlsx", {"x": grid(text.replace("35", "7"))}, merge, (1, 2))
    (fault,) = refused(path).faults
    assert (fault.file, fault.cell, fault.heading) == (f"{path} (x)", "I9", "Cost-based / HE2")


def test_days_over_the_hours(tmp_path):
    text = "Unit,Item,7/15/2026,,7/16/2026,\n,,HE1,HE2,HE1,HE2\nAsh,Eco Max,9,9,9,9\nAsh,Price,1,2,3,4\n"
    offers = offersel.read(saved(tmp_path / "a.csv", text)).offers.sort("price1")
    assert offers.select("day", "period").rows() == [(f"2026-07-{day}", hour) for day in (15, 16) for hour in (1, 2)]


def test_two_levels_of_pandas_headings(plain):
    frame = pd.read_csv(io.StringIO(LAYOUTS["terms over hours"]), header=[0, 1])
    assert meaning(offersel.read(frame)) == plain


def test_a_shared_cell_is_one_fault_however_many_offers_it_is_in(tmp_path):
    (fault,) = refused(saved(tmp_path / "a.csv", LAYOUTS["terms over hours"].replace("Cost,50", "Cost,500"))).faults
    assert (fault.cell, fault.heading, fault.column) == ("C4", "Eco Min", "eco_min_mw")


def test_a_blank_schedule_or_hour_is_not_offered(tmp_path):
    text = "Unit,Eco Max,Price Schedule,PLS Schedule,Cost Schedule 1,Cost Schedule 2\n"
    text += "Ash,9,30,,20,25\nElm,9,31,29,21,\n"
    assert offersel.read(saved(tmp_path / "a.csv", text)).offers.select("resource", "schedule", "price1").rows() == [
        *(("Ash", "price", 30), ("Ash", "Cost Schedule 1", 20), ("Ash", "Cost Schedule 2", 25)),
        *(("Elm", "price", 31), ("Elm", "pls", 29), ("Elm", "Cost Schedule 1", 21)),
    ]
    book = offersel.read(saved(tmp_path / "b.csv", "Unit,Eco Max,HE1,HE2,HE3\nAsh,9,30,,32\n"))
    assert book.hourly_offers().select("period", "mw1", "price1").rows() == [(1, 9, 30), (3, 9, 32)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Unit,HE1,HE2\nAsh,30,31\n", "nothing says what its cells are"),
        ("Unit,Eco Max,Price,,\n,,1,2,3\nAsh,9,30,31,32\n", "an hour or a segment"),
        ("Unit,Eco Max,Price,Cost\nAsh,9,30,20\n", "may mean price1 or no_load_cost or start_cost"),
        ("Unit,Eco Max,Price1,Cost Price1\nAsh,9,30,20\n", "stands beside another"),
        ("Unit,Eco Max,Price,Cost,\n,,Price,Price,Min Run\nAsh,9,30,20,4\n", "last schedule alone or for all"),
        ("Unit,Item,HE1,HE2\nAsh,Eco Max,9,9\nAsh,Price,5,6\nAsh,No Load,70,\n", "this hour alone or for all"),
        ("Unit,Item,HE1,HE2\nAsh,Eco Max,9,9\nAsh,Price,5,6\nAsh,Price,5,7\n", "another value for the same offer"),
        ("Unit,Item,HE1,HE2\nAsh,Eco Max,9,9\nAsh,Price,5,6\nAsh,Eco Mn,1,1\n", "Did you mean eco_min_mw?"),
        ("Unit,Item,HE1,HE2\nAsh,Eco Max,9,9\nAsh,Price,5,6\nAsh,,1,1\n", "Name the row's item"),
        ("Unit,Type,Item,HE1,HE2\nAsh,Cost,Eco Max,9,9\nAsh,Cost,Price,5,6\nAsh,,Eco Min,1,1\n", "for each schedule"),
        ("Unit,Eco Max,HE1,HE2,HE2\nAsh,9,30,31,32\n", "duplicate"),
        ("Unit,Type,Eco Max,No Load,Price\nAsh,Price,9,70,30\n,Cost,9,,20\n", "the value above or none"),
        ("Unit,HE,Eco Max,Price\nAsh,1,9,30\nAsh,2,9,30\n,3,9,20\n", "it is blank. Fill it in"),
        ("Unit,Segment,Eco Max,MW,Price\nAsh,1,9,5,30\nAsh,last,9,9,31\n", "it is not a segment"),
        ("Plant,Unit,Type,Eco Max,Price\nAsh,1,Price,9,30\nElm,1,Cost,9,20\n", "two columns may be resource"),
        ("Item,Ash,Elm\nEco Min,1,1\nEco Max,9,9\nPrice,30,20\n", "transpose it"),
        ("Site,Config,Eco Max,Price\nAsh,1x1,9,30\nElm,2x1,9,20\n", "or if it is Site"),
    ],
)
def test_a_layout_that_could_mean_two_things_is_refused(text, words, tmp_path):
    assert words in str(refused(saved(tmp_path / "a.csv", text)))


@pytest.mark.parametrize(
    ("rows", "resources"),
    [
        ("Total,,19,50", ["Ash", "Elm"]),
        ("TOTAL MW:,,18,", ["Ash", "Elm"]),
        ("Total,price,19,50", ["Ash", "Elm"]),
        ("Total,,19,50\nMax,,10,30", ["Ash", "Elm"]),
        (",Total,19,50", ["Ash", "Elm"]),
        (",,19,", ["Ash", "Elm"]),
        ("Total Energy 1,,7,40", ["Ash", "Elm", "Total Energy 1"]),
        ("Total,cost,7,40", ["Ash", "Elm", "Total"]),
    ],
)
def test_a_row_of_totals_is_no_resource(rows, resources, tmp_path):
    text = f"Unit,Offer Type,Eco Max,Price\nAsh,price,9,30\nElm,price,10,20\n{rows}\n"
    book = offersel.read(saved(tmp_path / "a.csv", text))
    assert book.resources["resource"].to_list() == resources
    assert any(" 4" in note and "as totals" in note for note in book.notes) == (len(resources) == 2)


def test_formulas_with_no_value_do_no_harm_where_they_are_passed_over(tmp_path):
    def formulas(sheet):
        sheet.write_formula("B4", "=SUM(B2:B3)")
        sheet.write_formula("D2", "=1/0", None, "#DIV/0!")

    cells = grid("Unit,Eco Max,Price,Margin\nAsh,9,30\nElm,10,20\nTotal\n")
    book = offersel.read(workbook(tmp_path / "a.xlsx", {"Offers": cells}, formulas))
    assert book.resources["resource"].to_list() == ["Ash", "Elm"]


@pytest.mark.parametrize("seed", seeds(3))
def test_a_damaged_layout_is_read_or_refused_with_its_file(seed, tmp_path):
    chance = random.Random(seed)
    for text in LAYOUTS.values():
        rows = [line.split(",") for line in text.splitlines()]
        strays = [cell for row in rows for cell in row] + ["", "Total", "24:00", "2026-11-01", "Owner", "87%", "-"]
        for _ in range(chance.randint(1, 4)):
            row, position = chance.choice(rows[: chance.choice((3, 99))]), chance.randrange(len(rows[0]))
            row[position] = chance.choice(strays)
        if chance.random() < 0.3:
            rows = [row[:position] + row[position + 1 :] for row in rows[: chance.randint(1, len(rows))]]
        path = saved(tmp_path / "a.csv", "".join(",".join(row) + "\n" for row in rows))
        try:
            assert offersel.read(path).resources.height
        except offersel.InputError as error:
            assert {fault.file for fault in error.faults} == {str(path)}

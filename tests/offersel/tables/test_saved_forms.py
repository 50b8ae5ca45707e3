import codecs
import gzip

import pytest

from offersel.tables import InputError, read_grid, read_text
from tests.offersel.tables.support import CSV, ROWS, faults, load, offers, rows, saved

LINES = CSV.splitlines()
EUROPEAN = CSV.replace(",", ";").replace(".", ",")


def each_line(change):
    return "".join(change(index, line) + "\n" for index, line in enumerate(LINES))


FORMS = {
    "clean": CSV,
    "utf-8 with a mark": codecs.BOM_UTF8 + CSV.encode(),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "utf-32": CSV.encode("utf-32"),
    "windows-1252": CSV.encode("cp1252"),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and grouping": EUROPEAN.replace("12000", "12.000,00").replace("1200;", "1.200;"),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "cr cr lf": CSV.replace("\n", "\r\r\n"),
    "mixed line ends": CSV.replace("\n", "\r", 1).replace("\n", "\r\n", 1),
    "no last line end": CSV.rstrip(),
    "titles": "Offers, as submitted\nPrinted 2025-06-24\n\n" + CSV,
    "titles over semicolons": "Offers, day-ahead, draft\n" + EUROPEAN,
    "empty rows": "\n" + CSV.replace("\n", "\n\n,,,,,,\n  \n"),
    "empty columns": each_line(lambda _, line: f",{line},,"),
    "trailing separators on rows only": each_line(lambda index, line: line + ",," * bool(index)),
    "index column": each_line(lambda index, line: f"{index - 1 if index else ''},{line}"),
    "index column read back": each_line(lambda index, line: f"{index - 1 if index else 'Unnamed: 0'},{line}"),
    "headings": CSV.replace(LINES[0], "RESOURCE,Schedule Type,EcoMax,Start Cost ($),Sloped?,MW 1,Price-1"),
    "money": CSV.replace("12000", '"$12,000.00"').replace("-5.5", "($5.50)").replace(",0,", ", $ -  ,"),
    "signs": CSV.replace("-5.5", "\u22125.5").replace("12000", "1.2E+04").replace("20.25", "+20.25"),
    "yes and no": CSV.replace("true", "Yes").replace("false", "N", 1).replace("false", "0"),
    "choices": CSV.replace(",cost", ",Cost-based").replace("pls", "Price PLS").replace(",price,", ",Market-based,"),
    "spaces": CSV.replace(",", " ,\xa0 "),
    "no-break space in a name": CSV.replace("Peña 1", "Peña\xa01"),
    "quotes": each_line(lambda _, line: '"' + line.replace(",", '","') + '"'),
    "spaces around quotes": each_line(lambda _, line: '"' + line.replace(",", '" , "') + '" '),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_same_values(tmp_path, form):
    assert rows(saved(tmp_path / "mine.dat", FORMS[form])) == ROWS


@pytest.mark.parametrize("form", ["clean", "utf-16", "gzip", "tabs", "decimal commas", "crlf", "cr", "spaces"])
def test_a_grid_holds_the_same_text(tmp_path, form):
    grid = read_grid(saved(tmp_path / "feed", FORMS[form]))
    assert grid.rows() == [(*line.split(","), number) for number, line in enumerate(LINES, start=1)]


def test_a_grid_may_be_ragged(tmp_path):
    text = "C,title\n\n" + "D,1\n" * 60 + 'D,2,"a, b"\n'
    grid = read_grid(saved(tmp_path / "feed", text))
    assert (grid.row(1), grid.row(-1)) == ((None, None, None, 2), ("D", "2", "a, b", 63))


def test_a_grid_that_breaks_off_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 4: the file ends in the middle"):
        read_grid(saved(tmp_path / "feed", CSV[:-9]))


def test_text_is_decoded(tmp_path):
    assert read_text(saved(tmp_path / "a", FORMS["gzip"])) == CSV


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("price", ["31", "$31"])
def test_rows_are_numbered_as_an_editor_shows_them(tmp_path, line_end, price):
    text = line_end.join(["Title", "", LINES[0], LINES[1], "", LINES[2], LINES[3].replace("31", price), ""])
    assert offers(saved(tmp_path / "a.csv", text))["_row"].to_list() == [4, 6, 7]


def test_what_was_assumed_is_noted(tmp_path):
    (code_page,) = load(saved(tmp_path / "a.csv", FORMS["windows-1252"]))[2].notes
    assert 'Windows-1252, so row 2 has "Peña 1"' in code_page
    (title,) = load(saved(tmp_path / "b.csv", FORMS["titles"]))[2].notes
    assert "above the headings in row 4" in title
    assert load(saved(tmp_path / "c.csv", CSV))[2].notes == ()


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace("Peña", "Волга").encode("cp1251"),
        CSV.encode("cp850"),
        CSV.encode() + "Añil,cost,1,1,no,1,1\n".encode("cp1252"),
    ],
)
def test_another_code_page_is_refused(tmp_path, content):
    (fault,) = faults(saved(tmp_path / "a.csv", content))
    assert fault.row == 2
    assert "UTF-8" in fault.message


@pytest.mark.parametrize(("separator", "cell"), [(";", "1.234"), (";", "1,234"), ("\t", "1,234")])
def test_a_number_that_could_be_either_is_refused(tmp_path, separator, cell):
    (fault,) = faults(saved(tmp_path / "a.csv", f"resource{separator}mw1\nOak{separator}{cell}\n"))
    assert (fault.row, fault.column, fault.resource) == (2, "mw1", "Oak")
    assert "decimal mark or a thousands mark" in fault.message


@pytest.mark.parametrize(
    ("row", "mw", "noted"),
    [
        ("Oak;1.234;2,5", 1234, False),
        ("Oak;1,234;2,5", 1.234, False),
        ("Oak;1.234;2.5", 1.234, False),
        ("Oak;1,234;2.5", 1234, False),
        ("Oak,1.234,2", 1.234, False),
        ('Oak,"1,234",2', 1234, True),
        ("Oak\t1.234\t2", 1.234, True),
    ],
)
def test_other_numbers_show_the_decimal_mark(tmp_path, row, mw, noted):
    _, tables, sheets = load(saved(tmp_path / "a.csv", row[3].join(["resource", "mw1", "price1"]) + f"\n{row}\n"))
    assert (tables["offers"]["mw1"].item(), bool(sheets.notes)) == (mw, noted)


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (CSV.replace("20.25", "20,25"), 3, "no heading"),
        (CSV.replace("20.25", '"20,25"'), 3, "not a number"),
        (EUROPEAN.replace("20,25", "20.25"), 3, "not a number"),
        (CSV.replace("007", '"007'), 3, "quotation mark"),
        (CSV.replace("007", '"007').replace("NA", '"NA'), 3, "quotation mark"),
        (CSV.replace(",31\n", ',"31'), 4, "quotation mark"),
        (CSV.replace(",31\n", ',"'), 4, "quotation mark"),
        (CSV[:-9], 4, "ends in the middle"),
        ("\n".join([LINES[1], LINES[0], LINES[2]]), 1, "looks like data"),
        (CSV.replace("007", "0\x0007"), 3, "damaged"),
    ],
)
def test_a_broken_row_is_located(tmp_path, text, row, words):
    (fault,) = faults(saved(tmp_path / "a.csv", text))
    assert fault.row == row
    assert words in fault.message


def test_a_row_that_is_called_total_and_sums_nothing_earns_a_note(tmp_path):
    path = saved(tmp_path / "offers.csv", CSV + "Total,cost,80,100,,80,19\n")
    assert load(path)[2].notes == (
        f'{path}, row 5, column resource: "Total" was read as a name. If that row holds sums, delete it.',
    )

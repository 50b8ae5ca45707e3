import zipfile

import pytest

import offersel
from offersel.offers.rows import TABLES
from offersel.template import write_template
from tests.offersel.tables.support import saved, values


def test_the_workbook_and_the_folder_hold_the_same_sound_case(tmp_path):
    books = []
    for name in ("case.xlsx", "case"):
        write_template(tmp_path / name)
        books.append(offersel.read(tmp_path / name))
    assert values(books[0].tables) == values(books[1].tables)
    assert [(book.resources.height, book.periods, book.notes) for book in books] == [(4, 4, ())] * 2


def test_every_column_is_described(tmp_path):
    write_template(tmp_path / "case")
    write_template(tmp_path / "case.xlsx")
    archive = zipfile.ZipFile(tmp_path / "case.xlsx")
    for guide in ((tmp_path / "case" / "README.md").read_text(), archive.read("xl/sharedStrings.xml").decode()):
        assert "synthetic" in guide
        for table in TABLES:
            assert all(c.description in guide for c in table.columns.values() if c.name not in table.sparse)
    assert b'"price,pls,cost"' in archive.read("xl/worksheets/sheet3.xml")


def test_a_filled_in_template_is_not_overwritten(tmp_path):
    write_template(tmp_path)
    saved(tmp_path / "offers.csv", "a day of work")
    with pytest.raises(offersel.InputError, match="has been changed"):
        write_template(tmp_path)
    assert (tmp_path / "offers.csv").read_text() == "a day of work"

"""The manual's examples are run.

In a console block every line of output must appear, with `...` for anything. A command must exit with status 0, unless
`$ echo $?` follows it and shows another.
"""

import re
import shlex
import shutil

import pytest

from clearing.results.result import SCHEMAS
from clearing.results.simulation import RT_SCHEMAS, RT_SETTLEMENT_SCHEMAS
from tests import api_reference, format_reference
from tests.clearing.study.studies import inline
from tests.demo import clear_demo_once, cleared
from tests.support import FIXTURES, ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(console|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def assert_console(text):
    example = r"^\$ (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?"
    for line, shown, status in re.findall(example, text, re.MULTILINE):
        done = command(*shlex.split(line))
        printed = " ".join((done.stdout + done.stderr).split())
        assert done.status == int(status or 0), printed
        for wanted in shown.splitlines():
            parts = (re.escape(" ".join(part.split())) for part in wanted.split("..."))
            assert re.search(".*".join(parts), printed), f"{wanted}\nis not in\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_the_examples_work_as_written(page, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    for name in ("clearing.clear", "clearing.market.comparison.clear", "clearing.market.real_time.clear"):
        monkeypatch.setattr(name, clear_demo_once)
    names = {}
    with inline():  # Studies on real processes have tests of their own.
        for kind, text in blocks(page):
            assert_console(text) if kind == "console" else exec(text, names)


@pytest.mark.parametrize(("case", "ending"), [("falling-curve", ""), ("crossing-curves", "$ echo $?\n2\n")])
def test_an_example_with_the_wrong_exit_status_fails(case, ending):
    with pytest.raises(AssertionError):
        assert_console(f"$ offersel check {shlex.quote(str(FIXTURES / 'examples' / case))}\n...\n{ending}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_format_reference_is_current():
    assert format_reference.PAGE.read_text(encoding="utf-8") == format_reference.reference()


def test_the_api_reference_is_current():
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.reference(), "python -m tests.api_reference"


def test_every_result_column_is_described():
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert [
        name
        for table, schema in (SCHEMAS | RT_SCHEMAS | RT_SETTLEMENT_SCHEMAS).items()
        for name in (table, *schema)
        if f"`{name}`" not in text
    ] == []


@pytest.mark.parametrize("rules", ["status_quo", "package_a", "package_b"])
def test_the_guides_costs_are_those_of_the_demo(rules):
    text = (ROOT / "docs" / "market-power.md").read_text(encoding="utf-8")
    cost = float(re.search(rf"\| `{rules}` \| \$([\d,]+)", text)[1].replace(",", ""))
    assert cleared(rules).summary["objective"] == pytest.approx(cost, rel=0.0015)

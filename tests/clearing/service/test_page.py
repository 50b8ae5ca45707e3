"""The page, used as an analyst would, in one Chromium. Every workbook is synthetic."""

import re

import polars as pl
import pytest

from tests.clearing.service.visiting import drop, expect, launched, press, settled, tutorials_inputs
from tests.support import FIXTURES

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def tab(service):
    """One tab for every test, since plotly.js is slow to load, and a list of all that should not happen in it."""
    with launched() as browser:
        page, mishaps = browser.new_page(viewport={"width": 1000, "height": 700}), []
        page.on("pageerror", lambda error: mishaps.append(error))
        page.on("dialog", lambda dialog: mishaps.append(dialog.message))
        page.on("console", lambda line: line.type != "error" or "status of 4" in line.text or mishaps.append(line.text))
        page.on("request", lambda request: service.address in request.url or mishaps.append(request.url))
        page.goto(service.address)
        yield page, mishaps


@pytest.fixture
def page(tab):
    """Whatever a test does, no script fails, no dialog opens, and nothing is asked of any other server."""
    page, mishaps = tab
    yield page
    page.unroute_all()
    while (crosses := page.get_by_role("button", name="Remove")).count():
        crosses.first.click()
    assert mishaps == []


def test_the_tutorial_from_a_typed_workbook_to_selection_what_if_and_earnings(page, tmp_path):
    typed, prices, tutorial = tutorials_inputs(tmp_path)

    def shows(selector, *quoted):
        for words in quoted:
            assert words in tutorial
            expect(page.locator(selector)).to_contain_text(words)

    drop(page, "desk.xlsx", typed)
    shows("#verdict", "Birch is on Price")
    shows("#summary", "the audit had nothing to look at")
    press(page, "What if all fail?")
    # Over 2 h at 50 MW, gas is 2 x (32 x 50 + 400) + 900 and price 2 x (45 x 50 + 400) + 900.
    shows("#verdict", "Birch is on Gas", "Was Price", "$4,900.00", "$6,200.00")
    shows("#workings", "Price takes over if Gas rises by $13.00/MWh")
    press(page, "Foxglove")
    shows("#verdict", "Foxglove is on Price", "Markup")
    settled(page)
    expect(page.locator("#detail .legendtext")).to_have_text(["Price (selected)", "Gas"])
    page.locator("[name='package_b Fail']").click()
    expect(page.get_by_label("Package B")).to_be_checked()
    shows("#verdict", "Foxglove is on Gas")

    with page.expect_download() as download:
        press(page, "Download workbook")
    saved = pl.read_excel(download.value.path(), sheet_name="selections")
    assert saved.select("resource", "schedule").rows() == [("Birch", "Gas"), ("Foxglove", "Gas")]

    page.get_by_label("Prices in $/MWh").fill("24,50 31")
    press(page, "Work out earnings")
    expect(page.locator(".job")).to_contain_text('"24,50" is not plainly a price')
    press(page, re.compile("^Remove$"))
    page.get_by_label("Prices in $/MWh").fill(prices)
    press(page, "Work out earnings")
    # Birch on gas runs 100 MW in the 8 h at $60: 8 x (6,000 - 1,600 - 1,750 - 400) - 900.
    shows(".job tr.chosen >> nth=0", "$17,100")
    with page.expect_popup() as report:
        page.get_by_role("link", name="Open the report").click()
    expect(report.value.locator("h1")).to_have_text("Earnings")
    expect(report.value.locator(".main-svg").first).to_be_attached()
    report.value.close()


def test_a_fault_is_shown_at_its_cell_users_text_stays_text_and_a_refused_switch_goes_back(page):
    rows = "Resource,Owner,Schedule,Date,Eco Max,MW1,Price1\n" + "".join(
        f"{HOSTILE},{HOSTILE}o,{HOSTILE}s,2026-07-{day},50,50,PRICE\n" for day in (14, 15)
    )
    drop(page, "<b>a.csv", rows.replace("PRICE", HOSTILE).encode())
    expect(page.locator("#faults h2")).to_have_text("1 thing to correct")
    expect(page.locator("td.faulty")).to_have_text([HOSTILE] * 2)
    expect(page.locator("td.faulty").first).to_have_attribute("title", "The fault is in G2")
    assert page.locator("main img, main b").count() == 0

    drop(page, "<b>a.csv", rows.replace("PRICE", "20").encode())
    page.get_by_label("Day").select_option("2026-07-15")
    expect(page.locator("#status")).to_contain_text("Wednesday 15 July 2026")
    settled(page)
    expect(page.locator("#faults")).to_be_hidden()
    expect(page.locator("#verdict h2")).to_have_text(f"{HOSTILE} is on {HOSTILE}s")
    expect(page.locator("#detail .legendtext")).to_contain_text("<img src=x")
    assert page.locator("main img, main b").count() == 0

    page.route("**/v1/select?*", lambda route: route.fulfill(status=429, json={"faults": [{"message": "Busy."}]}))
    page.get_by_label("Emergency").click()
    expect(page.locator("#faults")).to_contain_text("Busy.")
    expect(page.get_by_label("Normal")).to_be_checked()

    page.unroute_all()
    press(page, "What if all fail?")
    expect(page.locator("#verdict")).to_contain_text("Failed the test")
    drop(page, "other.csv", b"Unit,Eco Max,Price\nAsh,50,20\n")
    expect(page.locator("#verdict h2")).to_contain_text("Ash")
    assert page.get_by_label("As in my sheet").is_checked()


@pytest.mark.slow
def test_the_demo_by_keyboard_at_a_phones_width_and_a_job_cancelled_after_a_reload(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    page.set_viewport_size({"width": 360, "height": 740})
    tab_to("#demo")
    page.keyboard.press("Enter")
    expect(page.locator("#verdict h2")).to_have_text("Foxglove is on Price")
    tab_to("[name=rules]")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#verdict h2")).to_have_text("Foxglove is on Gas")
    tab_to("#resources button")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#verdict h2")).to_contain_text("Alder steam")
    expect(page.locator("#resources [aria-current=true]")).to_be_focused()
    settled(page)
    tab_to("[data-job=clear]")
    page.keyboard.press("Enter")
    expect(page.locator(".job .tiles")).to_contain_text("verified")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.locator("#picker").set_input_files(list((FIXTURES / "demo").glob("*.*")))
    press(page, "Compare the rule sets")
    expect(page.locator(".job .progress")).to_contain_text("Clearing")
    page.reload()
    press(page, "Cancel")
    expect(page.locator(".job .badges")).to_have_text(["ComparisonCancelled", "ClearingDone"])

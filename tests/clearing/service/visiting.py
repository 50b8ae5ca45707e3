"""The page in Chromium. `python -m tests.clearing.service.visiting` draws the README's picture."""

import re
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.offersel.service.running import serving
from tests.offersel.tables.support import workbook
from tests.support import ROOT

_DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
expect.set_options(timeout=60_000)  # A busy machine must not matter.


@contextmanager
def launched():
    """No name can be looked up, so the browser reaches nothing but a server at 127.0.0.1."""
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    path = chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[offline, "--no-proxy-server", "--disable-gpu"])
        yield browser
        browser.close()


def drop(page, name, content):
    page.evaluate(_DROP, [name, list(content)])


def settled(page):
    """Wait until the chosen resource is drawn, and nothing is being fetched for it."""
    expect(page.locator("#detail .js-line").first).to_be_attached()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def tutorials_inputs(folder):
    """A workbook of the tutorial's first table, the prices that it pastes, and its text on one line."""
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if "---" not in line]
    typed = [[int(cell) if cell.isdigit() else cell or None for cell in row] for row in rows]
    content = workbook(Path(folder, "desk.xlsx"), {"DA Offers": typed}).read_bytes()
    return content, re.search(r"```text\n(.*?)```", text, re.DOTALL)[1], " ".join(text.split())


def main():
    with serving(program="clearing") as service, launched() as browser, TemporaryDirectory() as folder:
        typed, prices, _ = tutorials_inputs(folder)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(service.address)
        drop(page, "desk.xlsx", typed)
        press(page, "What if all fail?")
        expect(page.locator("#verdict")).to_contain_text("Was Price")
        press(page, "Foxglove")
        settled(page)
        page.get_by_label("Prices in $/MWh").fill(prices)
        press(page, "Work out earnings")
        expect(page.locator(".job table")).to_be_visible()
        page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
        page.screenshot(path=ROOT / "docs" / "page.png", full_page=True)


if __name__ == "__main__":
    main()

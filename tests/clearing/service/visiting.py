"""The page in Chromium. `python -m tests.clearing.service.visiting` draws the README's picture."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.offersel.service.running import serving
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


def main():
    with serving(program="clearing") as service, launched() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 1300})
        page.goto(service.address)
        press(page, "Try the demo")
        settled(page)
        page.get_by_label("All fail").check()
        settled(page)
        press(page, "Work out earnings")
        expect(page.locator(".job table")).to_be_visible()
        page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
        page.screenshot(path=ROOT / "docs" / "page.png", full_page=True)


if __name__ == "__main__":
    main()

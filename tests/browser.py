"""Open a report in headless Chromium, and ask the page what it drew."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
)
_PROBE = """<script>
const card = (title) => [...document.querySelectorAll(".card")].find((one) => one.dataset.title === title);
const texts = (root, selector) => [...root.querySelectorAll(selector)].map((one) => one.textContent);
const marks = (plot) => [...plot.querySelectorAll(".cartesianlayer :is(.point path, path.point, .js-line, .hm image)")]
  .map((mark) => mark.getBBox()).filter((box) => box.width + box.height > 0).length;
setTimeout(() => {
  const charts = Object.fromEntries([...document.querySelectorAll(".plot")]
    .map((plot) => [plot.parentElement.dataset.title, { marks: marks(plot), labels: texts(plot, "text") }]));
  const seen = { charts, answer: (() => { ACTIONS })() ?? null };
  const pre = Object.assign(document.createElement("pre"), { textContent: JSON.stringify(seen) });
  document.documentElement.replaceChildren(pre);
});
</script></body></html>"""


def chromium():
    """Its path. The test is skipped without it."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        give_up = pytest.fail if os.environ.get("OFFERSEL_NEEDS_BROWSER") else pytest.skip
        give_up("neither Chromium nor Chrome is on PATH")
    return browser


def visit(page, folder, actions="", width_px=1280):
    """Each chart's count of marks and its labels, and what the script `actions` returns. The console must be empty."""
    browser = chromium()
    path = folder / "visited.html"
    path.write_text(page.rpartition("</body>")[0] + _PROBE.replace("ACTIONS", actions), "utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    words = [browser, *_FLAGS.split(), *as_root, "--virtual-time-budget=2000", f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [*words, f"--window-size={width_px},900", path.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=180,
        check=True,
    )
    assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout, re.DOTALL)[1]))
    return seen["charts"], seen["answer"]


def block(page, title):
    """The block of a `Page` that has this title."""
    return next(one for section in page.sections for one in section.blocks if getattr(one, "title", "") == title)

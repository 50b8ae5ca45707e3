"""The synthetic samples, edited or damaged."""

import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from tests.support import FIXTURES

SAMPLES = FIXTURES / "formats"
SEEDED = settings(
    max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
_ODD = ["", "x", "-1", "0", "0.5", "1e308", "-1e308", "1e999", "NaN", "null", "[]", "{}", "{0}", "9" * 25, "é", '"']


def edited(name, folder, *changes):
    """A copy of a sample, with the first of each old text replaced by the new."""
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def noted(read, words):
    """The one note that has these words."""
    (note,) = (note for note in read.notes if words in note)
    return note


@st.composite
def damaged(draw, content):
    """Bytes with a few values replaced, lines lost or repeated, stray bytes, or the end cut off."""
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        harm = random.choice(["value"] * 5 + ["lose", "repeat", "bytes", "cut"])
        lines, at = content.splitlines(keepends=True) or [b""], random.randint(0, len(content))
        line = random.randrange(len(lines))
        if harm == "value" and (values := list(re.finditer(rb"[\w./:-]+", content))):
            value = random.choice(values)
            content = content[: value.start()] + random.choice(_ODD).encode() + content[value.end() :]
        elif harm in ("lose", "repeat"):
            content = b"".join(lines[:line] + [lines[line]] * 2 * (harm == "repeat") + lines[line + 1 :])
        else:
            content = content[:at] + (random.randbytes(3) + content[at + 1 :] if harm == "bytes" else b"")
    return content

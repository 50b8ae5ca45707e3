"""Paths that many tests share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"


def public_data(relative):
    """A file of the public data folder that lies beside the checkout. The test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"the public data file {relative} is not beside the checkout")
    return path

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

MONEY = """
CAP, FEE = 20, 3


def paid(mw, price):
    return mw * min(price, CAP)


def short(mw):
    return -mw


def count_down(hours):
    while hours:
        hours = hours - 1
        if abs(hours) > 50:
            __import__("os")._exit(9)
"""
TESTS = """
from money import *

def test():
    assert (paid(2, 3), paid(1, 99)) == (6, 20)
    assert FEE == 3  # Its own copy, which only a new process changes.
    count_down(1)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the mutation tester forks")
@pytest.mark.slow
def test_it_tells_a_tested_line_from_an_untested_one_outlives_a_crash_and_changes_no_file(tmp_path):
    (tmp_path / "money.py").write_text(MONEY)
    (tmp_path / "test_money.py").write_text(TESTS)
    words = [sys.executable, "-m", "tests.mutation", "money.py:1-15", "--tests", "test_money.py"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    printed = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout
    assert "survived at line 10: money.py short: -mw -> mw" in printed
    assert printed.endswith("6 killed, 1 survived.\n")
    assert (tmp_path / "money.py").read_text() == MONEY

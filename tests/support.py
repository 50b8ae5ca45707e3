"""What many tests share."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"


def public_data(relative):
    """A file of the public data folder that lies beside the checkout. The test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"the public data file {relative} is not beside the checkout")
    return path


@dataclass(frozen=True)
class Done:
    status: int
    stdout: str
    stderr: str


def command(program, *words):
    """Run `offersel` or `clearing` in this process, as the shell would."""
    status, stdout, stderr = 0, io.StringIO(), io.StringIO()
    with mock.patch("sys.argv", [program, *map(str, words)]), redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            import_module(f"{program}.cli").main()
        except SystemExit as ending:
            status = ending.code or 0
    return Done(status, stdout.getvalue(), stderr.getvalue())

import os

import pytest

# The cases are tiny and pytest already runs a process on each core, so more threads only get in each other's way.
for library in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(library, "1")


@pytest.fixture(autouse=True)
def no_terminal_width(monkeypatch):
    """Tables are fitted to COLUMNS, which some shells export."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def unstable_sorts(monkeypatch):
    """polars may reorder rows that tie unless told to `maintain_order`, but seldom does. Here it reverses them."""
    import polars as pl

    sort = pl.DataFrame.sort

    def unstable(frame, *keys, maintain_order=False, **options):
        return sort(frame if maintain_order else frame.reverse(), *keys, maintain_order=True, **options)

    monkeypatch.setattr(pl.DataFrame, "sort", unstable)


@pytest.fixture(scope="session")
def service():
    """One `clearing serve` for every test of the routes and the page."""
    from tests.offersel.service.running import serving

    with serving("--max-body-mb", "4", program="clearing") as running:
        yield running
    assert running.process.returncode == 0 and "Traceback" not in running.log, running.log


@pytest.fixture
def client(service):
    with service.client() as opened:
        yield opened


def pytest_configure(config):
    config.addinivalue_line("markers", "seeded: takes a seed, so that `make seeds` runs it on many more")
    config.addinivalue_line("markers", "slow: left to `make test-slow`, so that `make test` keeps within ten minutes")


def pytest_itemcollected(item):
    if "seed" in getattr(item, "fixturenames", ()):
        item.add_marker("seeded")
    if "service" in getattr(item, "fixturenames", ()):
        item.add_marker(pytest.mark.xdist_group("service"))  # One process then starts the server, once.
    if any(getattr(name, "__module__", None) == "tests.demo" for name in vars(item.module).values()):
        item.add_marker(pytest.mark.xdist_group("demo"))  # One process then clears the demo, once for them all.

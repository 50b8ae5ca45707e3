"""A real `offersel serve` on a free port of 127.0.0.1, and synthetic offers to send to it."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass

import httpx


@dataclass
class Service:
    process: subprocess.Popen
    port: int
    log: str = ""
    """What it printed after its greeting. Filled in once it has stopped."""

    def client(self, **options):
        return httpx.Client(base_url=f"http://127.0.0.1:{self.port}", trust_env=False, timeout=60, **options)


@contextmanager
def serving(*options, token=""):
    """On the way out it gets Ctrl-C as a terminal sends it: to the whole process group."""
    start = "import signal; signal.signal(2, signal.default_int_handler); from offersel.cli import main; main()"
    process = subprocess.Popen(
        [sys.executable, "-c", start, "serve", "--port", "0", *options],
        env=os.environ | {"OFFERSEL_TOKEN": token},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    service = Service(process, 0)
    try:
        greeting = process.stderr.readline()
        found = re.match(r"Serving http://127\.0\.0\.1:(\d+)/v1", greeting)
        assert found, greeting
        service.port = int(found[1])
        yield service
    finally:
        os.killpg(process.pid, signal.SIGINT)
        try:
            service.log = process.communicate(timeout=20)[1]
        finally:
            process.kill()


def offers(prefix, resources, periods=(None,)):
    """Every resource failed the TPS test. The even ones are cheaper on cost, and the odd ones on price."""
    names = [f"{prefix}-{number}" for number in range(resources)]
    rows = [
        {"resource": name, "schedule_type": kind, "period": period, "eco_min_mw": 10, "eco_max_mw": 50, "mw1": 50}
        | {"price1": price}
        for number, name in enumerate(names)
        for kind, price in (("cost", 30), ("price", 20 if number % 2 else 40))
        for period in periods
    ]
    return {"offers": rows, "resources": [{"resource": name, "tps_failed": True} for name in names]}


def is_right(reply, prefix, resources):
    """Whether a reply from /v1/select is the answer to `offers(prefix, resources)`, worked out by hand."""
    due = {f"{prefix}-{number}": ("price", 200) if number % 2 else ("cost", 300) for number in range(resources)}
    rows = reply.json()["selections"] if reply.status_code == 200 else []
    return {row["resource"]: (row["schedule"], row["total_dispatch_cost"]) for row in rows} == due

"""A real server on a free port of 127.0.0.1, and synthetic offers to send to it."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import psutil

from tests.support import ROOT


@dataclass
class Service:
    process: subprocess.Popen
    port: int
    log: str = ""
    """What it printed after its greeting. Filled in once it has stopped."""

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}"

    def client(self, **options):
        # Plain HTTP: loading certificates would only cost time.
        return httpx.Client(base_url=self.address, trust_env=False, timeout=60, verify=False, **options)

    def workers(self):
        return psutil.Process(self.process.pid).children()


def until(condition):
    """Its first true value. The wait is long, so that a busy machine does not matter."""
    ends_at = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < ends_at, "it never came true"
        time.sleep(0.1)
    return value


@contextmanager
def serving(*options, token="", program="offersel", first="pass"):
    """`first` is run before the command. On the way out it gets Ctrl-C as a terminal sends it: to its whole group."""
    start = f"import signal; signal.signal(2, signal.default_int_handler); {first}; import {program}.cli as c; c.main()"
    process = subprocess.Popen(
        [sys.executable, "-c", start, "serve", "--port", "0", *options],
        env=os.environ | {"OFFERSEL_TOKEN": token},
        cwd=ROOT,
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
        if process.poll() is None:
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

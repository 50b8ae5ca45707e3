"""Concurrent clients of `offersel serve`, each with synthetic offers of its own. Every reply is checked."""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np

from tests.offersel.service.running import is_right, offers, serving

_PATIENCE_SECONDS = 2


def _client(service, number, requests, resources, periods):
    """The seconds that each request took, and how many replies were missing or wrong."""
    seconds, wrong = [], 0
    template = json.dumps(offers("@", resources, periods))
    with service.client() as client:
        for request in range(requests):
            prefix, began = f"c{number}r{request}", time.monotonic()
            try:
                reply = client.post("/v1/select", content=template.replace("@", prefix))
            except httpx.HTTPError:
                reply = None
            seconds.append(time.monotonic() - began)
            wrong += reply is None or not is_right(reply, prefix, resources)
    return seconds, wrong


def _leaver(service, others):
    """While the `others` run, it asks in turn for twice the most work allowed, and for all of it but then leaves.

    Returns how many of the first kind were not refused.
    """
    wrong = 0
    with service.client() as client:
        while not all(other.done() for other in others):
            oversized, largest = (offers("big", number) | {"settings": {"periods": 1000}} for number in (1000, 500))
            wrong += client.post("/v1/select", json=oversized).status_code != 413
            with suppress(httpx.TimeoutException):
                client.post("/v1/what-if", json=largest, timeout=_PATIENCE_SECONDS)
    return wrong


def _row(service, clients, requests, resources, hourly, leavers=0):
    periods, health = range(1, 25) if hourly else (None,), []
    with ThreadPoolExecutor(clients) as threads, service.client() as probe:
        began = time.monotonic()
        running = [threads.submit(_client, service, n, requests, resources, periods) for n in range(clients - leavers)]
        leaving = [threads.submit(_leaver, service, running) for _ in range(leavers)]
        while not health or not all(client.done() for client in running):
            health.append(probe.get("/v1/health").raise_for_status().elapsed.total_seconds())
            time.sleep(0.02)
        rate = len(running) * requests / (time.monotonic() - began)
    seconds = [each for client in running for each in client.result()[0]]
    wrong = sum(client.result()[1] for client in running) + sum(client.result() for client in leaving)
    median, tail = np.percentile(seconds, [50, 100]) * 1000
    print(
        f"| {clients} | {leavers} | {resources:,} | {2 * resources * len(periods):,} | {len(seconds):,} | {wrong} "
        f"| {rate:.1f} | {median:,.0f} | {tail:,.0f} | {1000 * max(health):,.0f} |"
    )
    return wrong


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--requests", type=int, default=20, help="from each client")
    parser.add_argument("--resources", type=int, default=20, help="in each of those requests")
    parser.add_argument("--large", type=int, default=1000, help="resources in the large request, offered by hour")
    options = parser.parse_args(argv)
    print(
        "| Clients | Of them leaving | Resources | Offer rows | Requests | Wrong or failed | Requests/s | Median ms "
        "| Slowest ms | Slowest health ms |\n" + "|---:" * 10 + "|"
    )
    with serving() as service:
        wrong = _row(service, 1, options.requests, options.resources, hourly=False)
        wrong += _row(service, options.clients, options.requests, options.resources, hourly=False)
        wrong += _row(service, options.clients, options.requests, options.resources, hourly=False, leavers=2)
        wrong += _row(service, 1, 3, options.large, hourly=True)
    if wrong:
        raise SystemExit(f"{wrong} replies were wrong or missing.")


if __name__ == "__main__":
    main()

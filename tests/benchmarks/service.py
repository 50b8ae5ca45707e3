"""Concurrent clients of `offersel serve`, each with synthetic offers of its own. Every reply is checked."""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np

from tests.offersel.service.running import is_right, offers, serving


def _client(service, number, requests, resources, periods):
    """The seconds that each request took, and how many replies were missing or wrong."""
    seconds, wrong = [], 0
    template = json.dumps(offers("@", resources, periods))
    with service.client(verify=False) as client:  # Plain HTTP: loading certificates would only cost time.
        for request in range(requests):
            prefix, began = f"c{number}r{request}", time.monotonic()
            try:
                reply = client.post("/v1/select", content=template.replace("@", prefix))
            except httpx.HTTPError:
                reply = None
            seconds.append(time.monotonic() - began)
            wrong += reply is None or not is_right(reply, prefix, resources)
    return seconds, wrong


def _row(service, clients, requests, resources, hourly):
    periods, health = range(1, 25) if hourly else (None,), []
    with ThreadPoolExecutor(clients) as threads, service.client() as probe:
        began = time.monotonic()
        running = [threads.submit(_client, service, n, requests, resources, periods) for n in range(clients)]
        while not health or not all(client.done() for client in running):
            health.append(probe.get("/v1/health").raise_for_status().elapsed.total_seconds())
            time.sleep(0.02)
        rate = clients * requests / (time.monotonic() - began)
    seconds = [each for client in running for each in client.result()[0]]
    wrong = sum(client.result()[1] for client in running)
    median, tail = np.percentile(seconds, [50, 99]) * 1000
    print(
        f"| {clients} | {resources:,} | {2 * resources * len(periods):,} | {len(seconds):,} | {wrong} | {rate:.1f} "
        f"| {median:,.0f} | {tail:,.0f} | {1000 * max(health):,.0f} |"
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
        "| Clients | Resources | Offer rows | Requests | Wrong or failed | Requests/s | Median ms "
        "| 99th percentile ms | Slowest health ms |\n" + "|---:" * 9 + "|"
    )
    with serving() as service:
        wrong = _row(service, 1, options.requests, options.resources, hourly=False)
        wrong += _row(service, options.clients, options.requests, options.resources, hourly=False)
        wrong += _row(service, 1, 3, options.large, hourly=True)
    if wrong:
        raise SystemExit(f"{wrong} replies were wrong or missing.")


if __name__ == "__main__":
    main()

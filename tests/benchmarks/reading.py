"""Time and memory of reading synthetic offers at the usual size and ten times it.

python tests/benchmarks/reading.py [CONTAINER...]
"""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl

from offersel.offers.rows import TABLES
from offersel.offers.settings import Settings
from offersel.tables import write_case

USUAL_RESOURCES = 1200
CONTAINERS = ("read_csv alone", "csv", "csv.gz", "decimal commas", "parquet", "json", "xlsx")
MEASURE = """
import sys, time
import polars as pl
from offersel.formats import FEEDS
from offersel.offers.rows import TABLES
from offersel.tables import Checker, gather, parse
path, container = sys.argv[1:]
check, began = Checker(), time.perf_counter()
frame = pl.read_csv(path) if container == "read_csv alone" else parse(gather([path], FEEDS), TABLES, check)["offers"]
seconds = time.perf_counter() - began
check.raise_if_any()
peak_kb = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(frame.height, seconds, peak_kb)
"""


def synthetic_offers(resources):
    """Three schedules in each of 24 hours, with ten points each: 33 columns."""
    row = pl.int_range(resources * 72)
    size, base = 50 + row // 72 % 400, 15 + (row * 7919 % 4000) / 100
    return pl.select(
        resource="unit " + (row // 72).cast(pl.String),
        schedule_type=pl.lit(pl.Series(["price", "pls", "cost"])).gather(row // 24 % 3),
        period=row % 24 + 1,
        eco_min_mw=size / 4,
        eco_max_mw=size,
        no_load_cost=size * 3,
        hot_start_cost=size * 20,
        intermediate_start_cost=size * 30,
        cold_start_cost=size * 40,
        min_run_h=1 + size % 8,
        min_down_h=1 + size % 5,
        notification_h=size % 3,
        sloped=size % 2 == 0,
        **{f"mw{point}": (size * point / 10).round(1) for point in range(1, 11)},
        **{f"price{point}": (base + point).round(2) for point in range(1, 11)},
    )


def saved_as(container, offers, folder):
    path = folder / f"{offers.height}.{container}"
    if container in ("json", "xlsx"):
        write_case(path, {"offers": offers}, Settings(), TABLES)
    elif container == "parquet":
        offers.write_parquet(path)
    elif container == "decimal commas":
        offers.write_csv(path, separator=";", decimal_comma=True)
    else:
        text = offers.write_csv().encode()
        path.write_bytes(gzip.compress(text, 1) if container == "csv.gz" else text)
    return path


def main(containers):
    print("| Container | Rows | Seconds | Peak MB |\n|---|---:|---:|---:|")
    for container in containers:
        usual = USUAL_RESOURCES // (10 if container in ("json", "xlsx") else 1)
        for resources in (usual, 10 * usual):
            with tempfile.TemporaryDirectory() as folder:
                path = saved_as(container, synthetic_offers(resources), Path(folder))
                output = subprocess.check_output([sys.executable, "-c", MEASURE, path, container], text=True)
            rows, seconds, peak_kb = map(float, output.split())
            print(f"| {container} | {rows:,.0f} | {seconds:.2f} | {peak_kb / 1024:,.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or CONTAINERS)

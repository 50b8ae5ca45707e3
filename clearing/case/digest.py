"""A fingerprint of a case's contents.

Saved results carry it, so it must never change for the same case. It therefore covers only cells that differ from their
default, which lets later versions add columns, and it is taken over raw values and not over any library's formatting.
"""

import hashlib
import json
from collections.abc import Mapping

import polars as pl

from clearing.case.rows import TABLES as SYSTEM_TABLES
from offersel import TABLES, Settings


def digest(settings: Settings, tables: Mapping[str, pl.DataFrame]) -> str:
    """SHA-256, whatever the container and the order of the rows and columns."""
    chosen = settings.model_dump(exclude_defaults=True, exclude={"format"})
    hashed = hashlib.sha256(json.dumps(chosen, sort_keys=True).encode())
    for table in sorted((*TABLES, *SYSTEM_TABLES), key=lambda table: table.name):
        given = table.without_defaults(tables[table.name])
        if given.is_empty():
            continue
        for cells in given.select(sorted(given.columns)).sort(pl.all()):
            hashed.update(f"\n{table.name}.{cells.name}\n".encode())
            hashed.update(cells.is_null().to_numpy().tobytes())
            if cells.dtype == pl.String:
                hashed.update("\0".join(cells.drop_nulls()).encode())
            else:
                hashed.update((cells.drop_nulls().cast(pl.Float64).to_numpy() + 0.0).astype("<f8").tobytes())
    return hashed.hexdigest()

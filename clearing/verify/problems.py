"""The list of problems, and how close two figures must be."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

ROUNDING = 1e-6
"""Results have six decimals."""
TOLERANCE_MW = 1e-3
TOLERANCE_PRICE = 1e-3
CENT = 0.01
"""Dollars may be out by this, beyond what rounding explains."""
MOST_PER_CHECK = 20
"""Problems that one check lists before it only counts them."""


@dataclass(frozen=True)
class Amount:
    """Recomputed figures, and how far the rounding of their terms could have moved each."""

    value: Floats
    error: Floats

    @classmethod
    def product(cls, quantity: Floats, price: Floats | float) -> "Amount":
        """Either factor may be out by `ROUNDING`. A quantity of zero is taken as exact."""
        return cls(quantity * price, ROUNDING * (np.abs(quantity) + np.abs(price)) * (quantity != 0))

    @property
    def total(self) -> float:
        return float(self.value.sum())

    def summed(self, axis: int | None = None) -> "Amount":
        return Amount(np.asarray(self.value.sum(axis)), np.asarray(self.error.sum(axis)))

    def __add__(self, other: "Amount") -> "Amount":
        return Amount(self.value + other.value, self.error + other.error)

    def __sub__(self, other: "Amount") -> "Amount":
        return Amount(self.value - other.value, self.error + other.error)


def shown(value: Any) -> Any:
    """A cell as a message gives it."""
    if isinstance(value, float):
        return "blank" if np.isnan(value) else f"{round(value, 6) + 0.0:,.12g}"
    return "blank" if value is None else value


class Problems(list[str]):
    """Collects problems, a few for each check."""

    _skipped_periods: Flags | None = None

    @contextmanager
    def skipping(self, periods: Flags) -> Iterator[None]:
        """Meanwhile, cells of these periods are no problem."""
        self._skipped_periods = periods
        try:
            yield
        finally:
            self._skipped_periods = None

    def cells(self, names: pl.Series, bad: Flags, message: str, **figures: Any) -> None:
        """Add one for each true cell of `bad`, which is by name, or by name and period. Figures fill the message."""
        if self._skipped_periods is not None and bad.ndim == 2:
            bad = bad & ~self._skipped_periods
        if not bad.any():
            return
        places = np.argwhere(bad)
        for place in places[:MOST_PER_CHECK]:
            values = {key: shown(np.broadcast_to(value, bad.shape)[tuple(place)]) for key, value in figures.items()}
            period = f", period {place[1] + 1}" if bad.ndim == 2 else ""
            self.append(f"{names[int(place[0])]}{period}: {message.format_map(values)}")
        self._count_rest(len(places))

    def differ(self, names: pl.Series, what: str, given: Floats, due: Floats | float, within: Floats | float) -> None:
        """Add one where a reported figure is not the recomputed one. Blank (NaN) equals only blank."""
        wrong = ~(np.abs(given - due) <= within) & ~(np.isnan(given) & np.isnan(due))
        self.cells(names, wrong, what + " is {given}, but should be {due}.", given=given, due=due)

    def exceed(self, names: pl.Series, used: Floats, limit: Floats | float, message: str, where: Any = True) -> None:
        """Add one where `used` is above `limit`. A NaN limit is no limit."""
        self.cells(names, (used > limit + TOLERANCE_MW) & where, message, used=used, limit=limit)

    def rows(self, failing: pl.DataFrame, message: str) -> None:
        """Add one for each row. `{name}` in the message is that row's cell."""
        for row in failing.head(MOST_PER_CHECK).iter_rows(named=True):
            self.append(message.format_map({name: shown(value) for name, value in row.items()}))
        self._count_rest(failing.height)

    def _count_rest(self, count: int) -> None:
        if count > MOST_PER_CHECK:
            self.append(f"... and {count - MOST_PER_CHECK:,} more of that kind.")

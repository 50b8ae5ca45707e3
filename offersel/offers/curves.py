"""Offer curves as polars expressions over the columns mw1, price1, mw2, price2 and so on."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from offersel.offers.rows import MOST_POINTS


def point_count(frame: pl.DataFrame) -> int:
    """How many points the frame has columns for."""
    columns = set(frame.columns)
    return sum(f"mw{point}" in columns for point in range(1, MOST_POINTS + 1))


@dataclass(frozen=True)
class Piece:
    """The stretch between two points. Null where the curve has no such points."""

    from_mw: pl.Expr
    to_mw: pl.Expr
    from_price: pl.Expr
    to_price: pl.Expr
    slope: pl.Expr
    """$/MWh per MW; zero on a step."""

    @property
    def jump(self) -> pl.Expr:
        """The part of the rise in price that comes at once, at `from_mw`."""
        return self.to_price - self.from_price - self.slope * (self.to_mw - self.from_mw)


@dataclass(frozen=True)
class CurveColumns:
    """The curve held in a frame. `suffix` tells two curves apart after a join."""

    points: int
    any_sloped: bool
    """False if every curve in the frame is stepped, which spares the terms for slopes."""
    suffix: str = ""

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "CurveColumns":
        return cls(points=point_count(frame), any_sloped=bool(frame["sloped"].any()))

    @property
    def rival(self) -> "CurveColumns":
        """The cost schedule's curve, joined to this one in columns suffixed `_cost`."""
        return CurveColumns(points=self.points, any_sloped=self.any_sloped, suffix="_cost")

    def names(self) -> list[str]:
        points = (f"{part}{point}" for point in range(1, self.points + 1) for part in ("mw", "price"))
        return [name + self.suffix for name in ("sloped", *points)]

    def mw(self, point: int) -> pl.Expr:
        return pl.col(f"mw{point}{self.suffix}")

    def price(self, point: int) -> pl.Expr:
        return pl.col(f"price{point}{self.suffix}")

    def last_price(self) -> pl.Expr:
        return pl.coalesce(self.price(point) for point in range(self.points, 0, -1))

    def pieces(self) -> Iterator[Piece]:
        for point in range(2, self.points + 1):
            from_mw, to_mw = self.mw(point - 1), self.mw(point)
            from_price, to_price = self.price(point - 1), self.price(point)
            slope = pl.lit(0.0)
            if self.any_sloped:
                rises = pl.col(f"sloped{self.suffix}") & (to_mw > from_mw)
                slope = pl.when(rises).then((to_price - from_price) / (to_mw - from_mw)).otherwise(0.0)
            yield Piece(from_mw=from_mw, to_mw=to_mw, from_price=from_price, to_price=to_price, slope=slope)

    def price_at(self, mw: pl.Expr) -> pl.Expr:
        """The price at `mw`. A point's price holds up to and including its own MW; the ends extend flat."""
        reached = [pl.when(mw <= self.mw(1)).then(self.price(1))]
        for piece in self.pieces():
            price = piece.to_price - piece.slope * (piece.to_mw - mw) if self.any_sloped else piece.to_price
            reached.append(pl.when(mw <= piece.to_mw).then(price))
        return pl.coalesce(*reached, self.last_price())

    def area_to(self, mw: pl.Expr) -> pl.Expr:
        """The area under the curve from 0 to `mw`, in $/h: that of the first price, then of each rise in it."""
        rises = []
        for piece in self.pieces():
            rises.append(piece.jump * (_above(mw, piece.from_mw) - _above(pl.lit(0.0), piece.from_mw)))
            if self.any_sloped:
                rises.append(piece.slope * (_ramp_area(mw, piece) - _ramp_area(pl.lit(0.0), piece)))
        return pl.sum_horizontal(self.price(1) * mw, *rises)


def _above(mw: pl.Expr, point_mw: pl.Expr) -> pl.Expr:
    """The area up to `mw` under a price that steps from $0 to $1 at `point_mw`."""
    return (mw - point_mw).clip(lower_bound=0.0)


def _ramp_area(mw: pl.Expr, piece: Piece) -> pl.Expr:
    """The area up to `mw` under a price that rises by $1 for each MW of the piece, and is flat on either side."""
    return (_above(mw, piece.from_mw) ** 2 - _above(mw, piece.to_mw) ** 2) / 2

"""Operators' published offers, each a mapping onto our tables."""

from offersel.formats import ercot, iso_ne, miso, pjm
from offersel.tables import Format

__all__ = ["FEEDS"]

FEEDS: tuple[Format, ...] = tuple(
    Format(feed.LAYOUT.name, feed.LAYOUT.recognises, feed.read) for feed in (iso_ne, miso, ercot, pjm)
)

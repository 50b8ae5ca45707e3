"""A battery in a desk's words: one rating both ways, a bid and an offer, and its charge as a percentage."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import as_text
from offersel.files.reading.labels import Label, is_point
from offersel.files.reading.phrases import phrase, units_of
from offersel.files.reading.spellings import is_spelt

_BESIDE_A_CURVE = (
    "a bid to charge goes beside a Discharge Offer, with no curve. Add that, or make it the curve's first price, "
    "at 0 MW."
)


def with_store_terms(labels: Sequence[Label], columns: Sequence[pl.Series], is_of_offers: bool) -> list[Label]:
    """Name the columns whose meaning is plain only among those of a store."""
    labels = [
        replace(label, name="capacity_mwh") if _is_capacity(label, labels, columns) else label for label in labels
    ]
    if any(label.name == "capacity_mwh" for label in labels):
        labels = [label if label.name else _as_a_share(label, columns[label.position]) for label in labels]
    return _with_bid_and_offer(labels) if is_of_offers else labels


def _is_capacity(label: Label, labels: Sequence[Label], columns: Sequence[pl.Series]) -> bool:
    """`Energy (MWh)` may be a daily limit, but not where each row that gives it has an efficiency or is a total."""
    said = phrase(label.term)
    if label.name or said.unit != "mwh" or said.words not in ((), ("energy",)):
        return False
    named = {other.name: columns[other.position] for other in labels}
    if "capacity_mwh" in named or "charge_efficiency" not in named:
        return False
    lacks_efficiency = columns[label.position].is_not_null() & named["charge_efficiency"].is_null()
    return as_text(columns[0]).filter(lacks_efficiency).str.contains(r"(?i)\btotals?\b").fill_null(False).all()


def _as_a_share(label: Label, cells: pl.Series) -> Label:
    has_signs = cells.count() and as_text(cells).str.ends_with("%").all()
    term = f"{label.term} (%)" if has_signs and phrase(label.term).unit is None else label.term
    name = _share_of_capacity(term)
    return replace(label, name=name, term=term) if name else label


def _share_of_capacity(term: str) -> str | None:
    said = phrase(term)
    spelt = (name for name, spellings in glossary.STATES_OF_CHARGE.items() if is_spelt(said, spellings))
    return next(spelt, None) if said.unit == "%" else None


def is_share_of_capacity(name: str, term: str) -> bool:
    return _share_of_capacity(term) == name


def _is_price(label: Label, spellings: str) -> bool:
    said = phrase(label.term)
    return is_spelt(said, spellings) and said.unit in (None, *units_of("price"))


def _with_bid_and_offer(labels: list[Label]) -> list[Label]:
    """They are the two prices of a curve with no MW. A bid that was passed over would have a store pay its offer."""
    can_charge = any(label.name in ("charge_max_mw", "power_mw") for label in labels)
    offers = [label for label in labels if _is_price(label, glossary.DISCHARGE_OFFER)]
    bids = [
        label
        for label in labels
        if _is_price(label, glossary.CHARGE_BID) or (can_charge and offers and _is_price(label, "bid price?"))
    ]
    if not bids:
        return labels
    if not offers or any(is_point(label.name) for label in labels if label not in (*bids, *offers)):
        return [replace(label, name="price1", doubt=_BESIDE_A_CURVE) if label in bids else label for label in labels]
    names = dict.fromkeys(bids, "price1") | dict.fromkeys(offers, "price2")
    return [replace(label, name=names.get(label, label.name)) for label in labels]


def limits_from_rating(used: Sequence[Label]) -> list[Label]:
    """On a sheet of offers with no limits of its own, a store's power is the most that it charges and discharges."""
    names = {label.name for label in used}
    if "price1" not in names or "eco_max_mw" in names:
        return []
    limits = [name for name in ("eco_max_mw", "charge_max_mw") if name not in names]
    return [replace(label, name=name) for label in used if label.name == "power_mw" for name in limits]

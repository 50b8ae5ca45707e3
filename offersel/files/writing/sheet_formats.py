"""How a column looks in a workbook. A format changes what is shown, and every digit is kept."""

import re

import polars as pl

_DOLLARS = re.compile(
    r"(^|_)(cost|revenue|profit|exposure|margin|objective|bound|payments?|uplift|rent|price\d*|lmp|opportunity|whole)"
    r"(_change|_noise)?$|^(energy|congestion|loss)$"
)
"""The names of columns of $ or $/MWh."""
_SMALL = 10.0
"""A column whose figures are all smaller is one of factors or shares, for which two decimals may be too few."""
_NARROWEST, _WIDEST, _FILTER_BUTTON = 9, 70, 4
"""In characters."""


def number_format(column: pl.Series) -> str | None:
    """Excel's code for it, or None for text and flags."""
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    if isinstance(column.dtype, pl.Datetime):
        return "yyyy-mm-dd hh:mm"
    if not column.dtype.is_float():
        return "#,##0" if column.dtype.is_integer() else None
    if _DOLLARS.search(column.name):
        return "$#,##0.00"
    finite = column.filter(column.is_finite())
    return "0.0000##" if (finite.abs() < _SMALL).all() and (finite != finite.round(2)).any() else "#,##0.00"


def column_width(column: pl.Series) -> int:
    """Wide enough for its heading and its figures, which a spreadsheet would otherwise show as ####."""
    if column.dtype.is_numeric():
        sizes = column.cast(pl.Float64).abs()
        longest = len(f"-${sizes.filter(sizes.is_finite()).to_frame().max().item() or 0:,.2f}")
    else:
        longest = column.cast(pl.String).str.len_chars().to_frame().max().item() or 0
    return min(max(longest + 1, len(column.name) + _FILTER_BUTTON, _NARROWEST), _WIDEST)

"""The theme, and the pieces of plotly.js figures that reports have in common."""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from offersel.ui.pages.blocks import Json

COLOURS = ("#2166ac", "#e08214", "#1b9e77", "#9467bd", "#d6609a", "#56b4e9", "#a6761d", "#7f9c2c", "#17555e", "#e6c229")
INK, GREY, RED = "#1c2733", "#9aa5b1", "#c62f2f"
_LONGEST_LABEL, _END_KEPT = 36, 12
_FEW_PERIODS, _MOST_TICKS = 50, 13

_AXIS = {
    "gridcolor": "#e9edf1",
    "zerolinecolor": GREY,
    "automargin": True,
    "ticklabelstandoff": 5,
    "title": {"standoff": 8},
}
THEME = {
    "colorway": COLOURS,
    "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
    "margin": {"l": 10, "r": 10, "t": 28, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"namelength": 60},
    "barmode": "relative",
    "bargap": 0.15,
    "xaxis": _AXIS | {"showgrid": False, "zeroline": False, "hoverformat": ",.2~f"},
    "yaxis": _AXIS | {"hoverformat": ",.2~f"},
}
PRICE_AXIS = {
    "title": {"text": "$/MWh"},
    "overlaying": "y",
    "side": "right",
    "showgrid": False,
    "zeroline": False,
    "tickmode": "auto",
}
"""A second y axis, on the right."""


def axes(x_title: str, y_title: str, **more: Any) -> Json:
    """A layout with these axis titles. `more` are further keys of a plotly.js layout."""
    return {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}, **more}


def period_axis(periods: int) -> Json:
    """What an x axis of periods needs. With few of them, plotly would put ticks between whole ones."""
    return {"range": [0.5, periods + 0.5]} | ({"dtick": 1 + periods // _MOST_TICKS} if periods < _FEW_PERIODS else {})


def line(name: str, x: Iterable[Any], y: Iterable[Any], **more: Any) -> Json:
    """A trace that is a line, or a dot if it has one point."""
    xs = _plain(x)
    mode = "lines" if len(xs) > 1 else "markers"
    return {"type": "scatter", "mode": mode, "name": _short(name), "x": xs, "y": _plain(y), **more}


def bars(name: str, x: Iterable[Any], y: Iterable[Any], colour: str | None = None, **more: Any) -> Json:
    """A trace of bars. Those of several traces stack."""
    marker = {"marker": {"color": colour}} if colour else {}
    return {"type": "bar", "name": _short(name), "x": _plain(x), "y": _plain(y), **marker, **more}


def named_rows(names: Sequence[str], x_title: str, row_px: int = 24, **more: Any) -> Json:
    """A layout whose y of 0, 1, 2... are these names, from the top. Plotly never has to guess what a name means."""
    rows = {"tickvals": list(range(len(names))), "ticktext": [_short(name) for name in names]}
    return {
        "xaxis": {"title": {"text": x_title}, "showgrid": True},
        "yaxis": rows | {"range": [len(names) - 0.5, -0.5], "showgrid": False, "zeroline": False},
        "height": 110 + row_px * len(names),
        **more,
    }


def money(amount: float) -> str:
    """Whole dollars, or millions from ten of them."""
    size = abs(amount)
    sign = "-" if amount <= -0.5 else ""
    return f"{sign}${size / 1e6:,.2f}M" if size >= 1e7 else f"{sign}${size:,.0f}"


def _short(name: str) -> str:
    """Names often differ only at the end, so a long one loses its middle."""
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - _END_KEPT - 1]}…{name[-_END_KEPT:]}"


def _plain(values: Iterable[Any]) -> list[Any]:
    """A list for JSON. Three decimals are more than a chart shows, and keep the file small."""
    if isinstance(values, pl.Series):
        return (values.round(3) if values.dtype.is_float() else values).to_list()
    return list(values)

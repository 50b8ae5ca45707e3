"""Public test systems, each a mapping onto our tables. A reader is imported when its layout is recognised."""

import re
from collections.abc import Callable
from datetime import date
from importlib import import_module
from pathlib import Path

from offersel.tables import Format, Imported

__all__ = ["formats"]

_PGLIB_UC = re.compile(rb'\A\s*\{.*?"(time_periods|thermal_generators|renewable_generators)"\s*:', re.DOTALL)
_UCJL = re.compile(
    rb'\A\s*\{.*?"(Parameters|Generators|Buses|Transmission lines|Contingencies|Price-sensitive loads|Storage units)"'
    rb"\s*:\s*\{",
    re.DOTALL,
)
_MATPOWER = re.compile(rb"(?:\A|[\r\n])[ \t]*(?:\w{1,63}\.)?(?:baseMVA[ \t]*=|bus[ \t]*=[ \t]*\[)")


def formats(day: date | None = None) -> tuple[Format, ...]:
    """The layouts that a case may come in. `day` picks the operating day of an RTS-GMLC folder."""
    return (
        Format("PGLib-UC", _holds(_PGLIB_UC), _reader("pglib_uc")),
        Format("UnitCommitment.jl", _holds(_UCJL), _reader("ucjl")),
        Format("MATPOWER", _holds(_MATPOWER), _reader("matpower")),
        Format("RTS-GMLC", _is_rts_gmlc, _reader("rts_gmlc", day)),
    )


def _holds(pattern: re.Pattern[bytes]) -> Callable[[Path, bytes], bool]:
    return lambda _, head: pattern.search(head) is not None


def _is_rts_gmlc(path: Path, _: bytes) -> bool:
    return path.is_dir() and import_module(f"{__name__}.rts_gmlc").source_folder(path) is not None


def _reader(module: str, *options: object) -> Callable[[Path], Imported]:
    return lambda path: import_module(f"{__name__}.{module}").read(path, *options)

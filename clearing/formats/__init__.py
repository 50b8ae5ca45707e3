"""Public test systems, each a mapping onto our tables. A reader is imported when its layout is recognised."""

from collections.abc import Callable
from datetime import date
from importlib import import_module
from pathlib import Path

from offersel.formats.systems import system_format
from offersel.formats.unread import UNREAD
from offersel.tables import Format, Imported

__all__ = ["formats"]


def formats(day: date | None = None, *, as_first_released: bool = False) -> tuple[Format, ...]:
    """The layouts that a case may come in. `day` picks the operating day of an RTS-GMLC folder.

    A reader that has changed since the first release also has `read_as_first_released`, for that release's results.
    """

    def reader(name: str, *options: object) -> Callable[[Path], Imported]:
        def read(path: Path) -> Imported:
            module = import_module(f"{__name__}.{name}")
            former = getattr(module, "read_as_first_released", None) if as_first_released else None
            imported: Imported = (former or module.read)(path, *options)
            return imported

        return read

    return (
        system_format("PGLib-UC", reader("pglib_uc")),
        system_format("UnitCommitment.jl", reader("ucjl")),
        system_format("MATPOWER", reader("matpower")),
        system_format("PSS/E", reader("psse")),
        Format("RTS-GMLC", _is_rts_gmlc, reader("rts_gmlc", day)),
        *UNREAD,
    )


def actuals_formats(day: date | None) -> tuple[Format, ...]:
    """The layouts that the actuals of this day may come in."""

    def read(path: Path) -> Imported:
        imported: Imported = import_module(f"{__name__}.rts_gmlc").read_actuals(path, day)
        return imported

    return (Format("RTS-GMLC", _is_rts_gmlc, read), *UNREAD)


def _is_rts_gmlc(path: Path, _: bytes) -> bool:
    return path.is_dir() and import_module(f"{__name__}.rts_gmlc").source_folder(path) is not None

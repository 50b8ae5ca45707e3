"""What both commands print, and how they end. Users' text is only ever plain text here."""

import gc
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress

import polars as pl

from offersel.tables.faults import InputError, OfferselError
from offersel.ui.text_tables import TextColumn, fitted_lines, wrapped

MOST_ROWS_SHOWN = 2000
BRIEF_ROWS_SHOWN = 50
"""Where a file has all the rows."""
OUT_OF_MEMORY = "Memory ran out. Give fewer resources or periods at a time, or use a larger machine."
_USUAL_WIDTH, _LEAST_WIDTH = 80, 20
_VISIBLE = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}
"""Control characters spelt out, so that a name cannot move the cursor or change the colours."""


def say(text: str = "", *, error: bool = False) -> None:
    """Print, with control characters other than line ends spelt out."""
    print("\n".join(line.translate(_VISIBLE) for line in text.split("\n")), file=sys.stderr if error else sys.stdout)


def say_wrapped(sentences: str) -> None:
    """Print a paragraph, broken between words to fit the terminal."""
    say("\n".join(wrapped(sentences, terminal_width())))


def terminal_width() -> int:
    """COLUMNS, else the terminal's width, even behind a pipe, else the usual 80."""
    with suppress(KeyError, ValueError):
        return max(int(os.environ["COLUMNS"]), _LEAST_WIDTH)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            return max(os.get_terminal_size(stream.fileno()).columns or _USUAL_WIDTH, _LEAST_WIDTH)
    return _USUAL_WIDTH


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"note: {note}", error=True)


def count(number: int, noun: str) -> str:
    """Such as "1 period" or "1,200 resources"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def table_text(frame: pl.DataFrame, most_rows: int = MOST_ROWS_SHOWN, decimals: int = 2) -> str:
    """Aligned columns that fit the terminal, numbers to the right. Columns that are blank throughout are left out."""
    shown = frame.head(most_rows)
    columns = [
        TextColumn(
            heading=cells.name,
            cells=[cell_text(cell, decimals) for cell in cells],
            is_numeric=cells.dtype.is_numeric(),
        )
        for cells in shown.iter_columns()
        if cells.count()
    ]
    lines = fitted_lines(columns, terminal_width())
    if frame.height > shown.height:
        lines.append(f"... and {frame.height - shown.height:,} more. --out writes them all.")
    return "\n".join(lines)


def cell_text(value: object, decimals: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"  # Adding zero turns -0.0 into 0.0.
    return "" if value is None else str(value).translate(_VISIBLE)


def run_command(app: Callable[[], object]) -> None:
    """Run a command line. Bad input ends it with status 2 and our other errors with 1, with no traceback."""
    gc.freeze()  # What is imported by now is never garbage, and sweeping it would slow every short command.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    try:
        app()
    except InputError as error:
        say(str(error), error=True)
        if len(error.faults) > 1:
            say(f"{count(sum(fault.count for fault in error.faults), 'fault')} found.", error=True)
        sys.exit(2)
    except OfferselError as error:
        say(str(error), error=True)
        sys.exit(1)
    except MemoryError:
        say(OUT_OF_MEMORY, error=True)
        sys.exit(1)
    except BrokenPipeError:  # The reader, such as `head`, has had enough. Python must not flush to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""From the bytes of a request to sources that the library reads: JSON, one file, or a form of files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from email.message import Message
from email.parser import HeaderParser
from pathlib import Path
from typing import Any

from offersel.files.reading.json_text import parse_json
from offersel.tables.faults import excerpt, refusal

BODY = "request body"
FORM = "multipart/form-data"
FORECAST_FIELD = "prices"
MOST_FILES = 60
_LONGEST_HEAD, _LONGEST_NAME = 2000, 120
_BINARY = (b"PK\x03\x04", b"PAR1", b"\x1f\x8b")
"""How a workbook, Parquet and gzip begin."""
_FOR_PEOPLE = re.compile(r"readme\b|\.offersel\.json$|\.ds_store$", re.IGNORECASE)
"""Files that come along when a case's whole folder is dropped."""
_LIKE_A_FORECAST = re.compile(r"prices\.|(?!.*(offer|load|demand)).*(forecast|lmp)", re.IGNORECASE)

Source = Path | Mapping[str, Any]


@dataclass(frozen=True)
class Body:
    content: bytes
    content_type: str


@dataclass(frozen=True)
class Inputs:
    """Paths are of files in the working folder. No text in a body is ever taken for a path."""

    sources: Sequence[Source] = ()
    forecasts: Sequence[Source] = ()
    """JSON's table `prices`, or the files of a form that are in that field or are named like a forecast."""

    @property
    def files(self) -> list[Path]:
        return [source for source in (*self.sources, *self.forecasts) if isinstance(source, Path)]

    @property
    def passed_over(self) -> list[str]:
        """The notes of an operation that takes no forecast."""
        names = (each if isinstance(each, Path) else f"The table {FORECAST_FIELD}" for each in self.forecasts)
        return [f"{name} is taken for a forecast of prices, which only earnings uses." for name in names]


def unpack(body: Body) -> Inputs:
    """Save any files in the working folder. A declared type is a hint, since curl calls everything a form."""
    declared = Message()
    declared["Content-Type"] = body.content_type
    if declared.get_content_type() == FORM:
        return _form(body.content, declared.get_boundary() or "")
    looks_like_json = re.match(rb'(\xef\xbb\xbf)?\s*([{\[]|"[^,;\t\n]*$|$)', body.content) is not None
    if body.content.startswith(_BINARY) or not (looks_like_json or "json" in declared.get_content_subtype()):
        return Inputs(sources=[_saved(BODY, body.content)])
    tables = parse_json(body.content, BODY)
    if not isinstance(tables, dict):  # The library would take a string for a path.
        raise refusal('it is not an object of tables. Send one such as {"offers": [{...}, {...}]}.', BODY)
    prices = tables.pop(FORECAST_FIELD, None)
    return Inputs(sources=[tables], forecasts=[] if prices is None else [{FORECAST_FIELD: prices}])


def _form(content: bytes, boundary: str) -> Inputs:
    """A file called offers comes first, as it would in a folder. The others keep their order, as with `--with`."""
    sources: list[Path] = []
    forecasts: list[Path] = []
    for field, name, data in _parts(content, boundary):
        if not _FOR_PEOPLE.match(name):
            (forecasts if field == FORECAST_FIELD else sources).append(_saved(name, data))
    named_so = [path for path in sources if _LIKE_A_FORECAST.match(path.name)]
    if len(named_so) < len(sources):
        sources, forecasts = [path for path in sources if path not in named_so], [*named_so, *forecasts]
    if not sources:
        raise refusal("the form has no file of offers. Add one, as with curl -F files=@offers.xlsx.", BODY)
    return Inputs(sorted(sources, key=lambda path: not path.name.casefold().startswith("offers.")), forecasts)


def _parts(content: bytes, boundary: str) -> Iterator[tuple[str, str, bytes]]:
    """The field, the file's name and the content of each part of a form."""
    _, *parts = (b"\r\n" + content).split(b"\r\n--" + boundary.encode(errors="replace"), MOST_FILES + 2)
    if len(parts) > MOST_FILES + 1:
        raise refusal(f"the form has over {MOST_FILES} files. Put the tables in one workbook.", BODY)
    if not boundary or not parts or not parts.pop().startswith(b"--"):
        raise refusal("the form is cut short, or its boundary is wrong. Send it again.", BODY)
    for part in parts:
        head, _, data = part.partition(b"\r\n\r\n")
        headers = HeaderParser().parsestr(head[:_LONGEST_HEAD].decode(errors="replace").lstrip())
        field, name = str(headers.get_param("name", "", "Content-Disposition")), headers.get_filename()
        if name is None:
            raise refusal(f"the form's field {excerpt(field)} is not a file. Put options in the query.", BODY)
        yield field, _plain_name(name), data


def _plain_name(name: str) -> str:
    """A name with no folder in it, which every file system takes."""
    last = re.split(r"[/\\]", name)[-1]
    plain = "".join(letter if letter.isprintable() and letter != ":" else "_" for letter in last)
    return plain.encode()[-_LONGEST_NAME:].decode(errors="ignore").rstrip(". ") or "file"


def _saved(name: str, data: bytes) -> Path:
    try:
        with open(name, "xb") as file:
            file.write(data)
    except FileExistsError:
        raise refusal("two files have this name. Rename one.", name) from None
    except OSError as error:
        raise refusal(f"the server cannot save it ({error.strerror}). Rename it, or try again.", name) from None
    return Path(name)

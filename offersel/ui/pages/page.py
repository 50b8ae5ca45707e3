"""A report's shell: sections of blocks, with the styles, the script and plotly.js inside the one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from offersel.files.result_files import REPORT, is_page, write_page
from offersel.tables.faults import Fault, InputError, refusal
from offersel.ui.pages.blocks import Block
from offersel.ui.pages.charts import THEME

if TYPE_CHECKING:
    from jinja2 import Template

_LONGEST_NAME = 28


@dataclass(frozen=True)
class Section:
    """Blocks under a heading, with a link in the page's menu."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, repr=False)
class Page:
    """A report. A notebook shows it in a frame."""

    title: str
    subtitle: str
    sections: Sequence[Section]

    def __repr__(self) -> str:
        shown = ", ".join(section.title for section in self.sections if any(section.blocks))
        return f"<Page {self.title}: {shown}>"

    def _repr_html_(self) -> str:
        # Without a base of its own, the menu's links would lead to the notebook's address.
        page = self.html().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return f'<iframe sandbox="allow-scripts" width="100%" height="720" srcdoc="{escape(page)}"></iframe>'

    def write(self, path: str | PathLike[str]) -> None:
        """Write the page as one HTML file. It replaces an earlier report, and no other file."""
        write_page(Path(path), self.html())

    def html(self) -> str:
        """The whole file. It asks for nothing from the network."""
        return _template().render(page=self, sections=[section for section in self.sections if any(section.blocks)])


@cache
def _template() -> "Template":
    """Compiling it takes longer than filling in a small page, so it is kept."""
    from importlib.metadata import version
    from importlib.resources import files

    from jinja2 import Environment, StrictUndefined

    own = files(__package__)
    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": vars}
    jinja.filters["kind"] = lambda block: type(block).__name__
    jinja.filters["table_rows"] = _table_rows
    in_every_page = {
        "theme": THEME,
        "version": version("offersel"),
        "style": (own / "page.css").read_text("utf-8"),
        "script": (own / "page.js").read_text("utf-8"),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    }
    return jinja.from_string((own / "page.html").read_text("utf-8"), globals=in_every_page)


def _table_rows(rows: Sequence[Sequence[str]], headings: Sequence[tuple[str, bool]]) -> str:
    """A listing's body. There can be many thousands of cells, which a loop in the template is slow to escape."""
    tags = [
        _cell_tag(is_numeric, longest=max(len(row[place]) for row in rows))
        for place, (_, is_numeric) in enumerate(headings)
    ]
    cells = ("".join(f"{tag}{escape(text)}</td>" for tag, text in zip(tags, row, strict=True)) for row in rows)
    return "\n".join(f"<tr>{row}</tr>" for row in cells)


def _cell_tag(is_numeric: bool, longest: int) -> str:
    """Figures, dates and names stay on one line, and sentences keep a readable width: on a phone the table scrolls."""
    return f"<td class={'n' if is_numeric else 'name' if longest <= _LONGEST_NAME else 'prose'}>"


def report_files(report: Page | None, out: Path) -> dict[str, str]:
    """The pages to write with results at `out`."""
    if report is None:
        return {}
    if not isinstance(report, Page):
        raise TypeError("report takes a page, such as clearing.result_page(case, result).")
    if out.suffix.lower() == ".xlsx":
        raise refusal('a workbook cannot hold the report. Name a folder, and give container="xlsx".', out)
    return {REPORT: report.html()}


def wants_report(asked: bool | None, out: Path | None, *, by_default: bool = True) -> bool:
    """Whether to write the report. Asking for it where it has no place is refused.

    If it is not `asked` either way, a folder gets one `by_default`, and a file that ends in .html is one.
    """
    if out is not None and is_page(out):
        if asked is False:
            raise refusal("a file of this name is the report. Leave out --no-report, or name a folder.", out)
        return True
    has_place = out is not None and out.suffix.lower() != ".xlsx"
    if asked and not has_place:
        cure = "Add --out FOLDER." if out is None else "A workbook cannot hold it: give a folder and --out-format xlsx."
        raise InputError([Fault(f"--report writes {REPORT} into the --out folder. {cure}")])
    return has_place and (by_default if asked is None else asked)

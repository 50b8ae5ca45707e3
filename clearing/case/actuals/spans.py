"""Times in the actuals that cannot be honoured. Passing over one would make an outage of ten minutes last all day."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from offersel import Fault, InputError
from offersel.files.reading.words import Headings
from offersel.tables import Checker, Sheets
from offersel.tables.faults import excerpt

_SPAN = re.compile(
    r"(outage|actual|planned|scheduled|effective|valid)?"
    r"(start|begin|end|stop|finish|return|from|to|since|until|duration)(s|ed|ing)?"
    r"(at|time|date|datetime|hours?|h|minutes|min|interval|period)?"
)
_INSTEAD = {"resources": ", or give a status by period in offers, and test results in tps_results"}


def tells_a_span(heading: str, columns: Collection[str]) -> bool:
    """It says when a row of a table with these columns begins or ends. A branch's From and To are its buses."""
    letters = re.sub("[^a-z]", "", heading.lower())
    return bool(_SPAN.fullmatch(letters)) and not ("branch" in columns and letters in ("from", "to"))


def refuse_unusable_times(sheets: Sheets, columns_by_table: Mapping[str, Collection[str]], check: Checker) -> None:
    """A period in a table that has none, and a span in any sheet that gives no periods."""
    for name, columns in columns_by_table.items():
        expected = Headings({*columns, "period"})
        if "period" in columns:
            message = "a row is for one period, or for all of real time. Give a row for each period, headed period."
        else:
            message = f"a row of {name} holds for all of real time. Delete this column{_INSTEAD.get(name, '')}."
        for sheet in sheets.tables.get(name, ()):
            with suppress(InputError):  # Parsing reports it.
                meanings = {heading: expected.match(heading) for heading in sheet.load(expected, ()).headings}
                if "period" in columns and "period" in meanings.values():
                    continue
                for heading, column in meanings.items():
                    if column == "period" or (column is None and tells_a_span(heading, columns)):
                        check.add(Fault(message, sheet.file, None, excerpt(heading)))
    check.raise_if_any()

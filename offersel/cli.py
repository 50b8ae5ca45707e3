"""The `offersel` command."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import offersel
from offersel.display import Display, print_data, print_selection, print_test, print_what_if
from offersel.offers.settings import HourlyCost
from offersel.service import options as serving
from offersel.tables import FORMAT_VERSION, write_results
from offersel.ui.options import RULES_HELP, Day, Emergency, Out, OutFormat, TpsFailed, With, command_line, examples
from offersel.ui.pages import wants_report
from offersel.ui.terminal import count, run_command, say, say_notes

app = command_line(
    "Choose one offer schedule for each resource of an electricity market, and say why.",
    examples("offersel template offers.xlsx", "offersel screen offers.xlsx", "offersel what-if offers.xlsx"),
)

RulesName = Annotated[offersel.Rules | None, typer.Option(help=RULES_HELP)]
Input = Annotated[
    Path,
    typer.Argument(
        metavar="INPUT", help="A case folder, workbook or JSON file, an offers file, or an operator's file."
    ),
]
Hours = Annotated[HourlyCost | None, typer.Option(help="Which hours the formula counts. Default: the settings'.")]
Shown = Annotated[Display, typer.Option("--format", help="What to print.")]
Report = Annotated[bool, typer.Option("--report", help="Add report.html to the --out folder.")]


def _read(source: Path, more: list[Path] | None, day: datetime | None) -> offersel.Book:
    book = offersel.read(source, *(more or ()), day=day and day.date())
    say_notes(book.notes)
    return book


@app.command(
    epilog=examples(
        "offersel screen offers.xlsx --tps-failed --out results --report",
        "offersel screen july.xlsx --with tps_results.csv --day 2026-07-15",
    )
)
def screen(
    source: Input,
    more: With = None,
    day: Day = None,
    rules: RulesName = None,
    emergency: Emergency = None,
    tps_failed: TpsFailed = None,
    hourly_cost: Hours = None,
    out: Out = None,
    out_format: OutFormat = "csv",
    display: Shown = "table",
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if the audit finds anything.")] = False,
    report: Report = False,
) -> None:
    """Choose a schedule for each resource, and audit the choices."""
    report = wants_report(report or None, out, by_default=False)
    book = _read(source, more, day)
    selection = offersel.select(book, rules=rules, emergency=emergency, hourly_cost=hourly_cost, tps_failed=tps_failed)
    say_notes(filter(None, [selection.audit_note]))
    if out is not None:
        page = offersel.selection_page(book, selection) if report else None
        selection.write(out, container=out_format, report=page, inputs=book.paths, notes=book.notes)
    if display == "table":
        print_selection(selection, brief=out is not None)
    else:
        print_data(selection.tables, display)
    if strict and selection.findings.height:
        raise typer.Exit(1)


@app.command(epilog=examples('offersel explain offers.xlsx "Birch turbine" --tps-failed'))
def explain(
    source: Input,
    resource: Annotated[str, typer.Argument(metavar="RESOURCE", help="The resource's name.")],
    more: With = None,
    day: Day = None,
    rules: RulesName = None,
    emergency: Emergency = None,
    tps_failed: TpsFailed = None,
    hourly_cost: Hours = None,
) -> None:
    """Show the eligibility and the arithmetic for one resource."""
    book = _read(source, more, day).with_settings(tps_failed=tps_failed)
    say(offersel.explain(book, resource, rules=rules, emergency=emergency, hourly_cost=hourly_cost))


@app.command(epilog=examples("offersel what-if offers.xlsx --rules package_a --rules package_b"))
def what_if(
    source: Input,
    more: With = None,
    day: Day = None,
    rules: Annotated[
        list[str] | None, typer.Option(metavar="RULES", help="A rule set. May be repeated. Default: all three.")
    ] = None,
    hourly_cost: Hours = None,
    out: Out = None,
    out_format: OutFormat = "csv",
    display: Shown = "table",
    report: Report = False,
) -> None:
    """Choose under every rule set, passing or failing, normal or emergency."""
    report = wants_report(report or None, out, by_default=False)
    book = _read(source, more, day)
    answer = offersel.what_if(book, rules=rules, hourly_cost=hourly_cost)
    if out is not None:
        page = offersel.what_if_page(book, answer) if report else None
        answer.write(out, container=out_format, report=page, inputs=book.paths)
    if display == "table":
        print_what_if(answer, brief=out is not None)
    else:
        print_data(answer.tables, display)


@app.command(epilog=examples("offersel check offers.xlsx"))
def check(source: Input, more: With = None, day: Day = None) -> None:
    """List the faults in the offers. `clearing check` covers the whole case."""
    book = _read(source, more, day)
    schedules = book.offers.select("resource", "schedule").n_unique()
    sizes = (count(book.resources.height, "resource"), count(schedules, "schedule"), count(book.periods, "period"))
    scope = " in the offers" if book.unchecked else ""
    say(f"No faults{scope}: {', '.join(sizes)}.")
    if book.unchecked:
        say(f"Not checked: {', '.join(book.unchecked)}. `clearing check` checks the whole case.")


@app.command(epilog=examples("offersel template offers.xlsx"))
def template(out: Annotated[Path, typer.Argument(metavar="OUT", help="A new .xlsx workbook or folder.")]) -> None:
    """Write a small filled-in case to start from."""
    from offersel.template import write_template

    write_template(out)
    say(f"Wrote {out}. Edit it, then run: offersel screen {out}")


@app.command(epilog=examples("offersel tps supply.csv --need 105 --energy-price 30"))
def tps(
    supply: Annotated[Path, typer.Argument(metavar="SUPPLY", help="A table of owner, resource, mw, dfax and cost.")],
    need_mw: Annotated[float | None, typer.Option("--need", metavar="MW", help="The relief needed.")] = None,
    energy_price: Annotated[float | None, typer.Option(help="The energy price in $/MWh.")] = None,
    min_dfax: Annotated[float, typer.Option(help="Supply with less effect than this fraction is left out.")] = 0.03,
    market_multiple: Annotated[
        float, typer.Option(help="The market reaches this multiple of the clearing cost.")
    ] = 1.5,
    rsi_limit: Annotated[float, typer.Option(help="An index at or under this fails.")] = 1.0,
    out: Out = None,
    out_format: OutFormat = "csv",
    display: Shown = "table",
) -> None:
    """Run the three pivotal supplier test for a constraint."""
    thresholds = {"min_dfax": min_dfax, "market_multiple": market_multiple, "rsi_limit": rsi_limit}
    test = offersel.tps(supply, need_mw=need_mw, energy_price=energy_price, **thresholds)
    say_notes(test.notes)
    tables = {"tps": test.owners, "tps_supply": test.supply}
    if out is not None:
        summary = {"format": FORMAT_VERSION, **thresholds}
        write_results(out, tables, kind="TPS test", summary=summary, container=out_format, inputs=[supply])
    if display == "table":
        print_test(test)
    else:
        print_data(tables, display)


@app.command(epilog=examples("offersel serve --port 8000"))
def serve(
    host: serving.Host = "127.0.0.1",
    port: serving.Port = 8000,
    max_body_mb: serving.MaxBody = serving.Limits.max_body_mb,
    max_offer_periods: serving.MaxOfferPeriods = serving.Limits.max_offer_periods,
    deadline: serving.Deadline = serving.Limits.deadline_seconds,
    max_queue: serving.MaxQueue = serving.Limits.max_queue,
) -> None:
    """Serve a page to drop a workbook on, and the routes behind it."""
    from offersel.service import server

    server.require_extra()
    from offersel.service.app import Service

    limits = serving.Limits(
        max_body_mb=max_body_mb, max_offer_periods=max_offer_periods, deadline_seconds=deadline, max_queue=max_queue
    )
    server.serve(host, port, lambda token: Service(token, limits))


def main() -> None:
    run_command(app)

"""Command-line options that mean the same in both commands."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

Out = Annotated[
    Path | None, typer.Option(help="Write to this folder, to one .xlsx workbook, or just the report to one .html file.")
]
OutFormat = Annotated[Literal["csv", "parquet", "xlsx"], typer.Option(help="The kind of file that --out holds.")]
With = Annotated[
    list[Path] | None,
    typer.Option(
        "--with", help="Another input, such as cost schedules or owners, added to the first. May be repeated."
    ),
]
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The day to take from a dated input.")]
RULES_HELP = "The rule set. Default: the settings'."
Emergency = Annotated[
    bool | None, typer.Option("--emergency/--no-emergency", help="Emergency conditions. Default: the settings'.")
]
TpsFailed = Annotated[
    bool | None,
    typer.Option("--tps-failed/--tps-passed", help="Every resource fails the TPS test, or passes. Default: as given."),
]


def examples(*commands: str) -> str:
    """The end of a command's help. The first line keeps the commands from being wrapped as one paragraph."""
    return "\n".join(("\b", f"Example{'s' * (len(commands) > 1)}:", *(f"  {command}" for command in commands)))


def command_line(summary: str, epilog: str | None = None) -> typer.Typer:
    """An application whose only global option is --version."""
    app = typer.Typer(
        help=summary,
        epilog=epilog,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    def show_version(wanted: bool) -> None:
        if wanted:
            from importlib.metadata import version

            print(version("offersel"))
            raise typer.Exit

    version_option = typer.Option("--version", callback=show_version, is_eager=True, help="Show the version.")

    @app.callback()
    def options(version: Annotated[bool, version_option] = False) -> None:
        pass

    return app

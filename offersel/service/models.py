"""The options and replies of each route, and the schemas of the bodies.

A body is described by the tables' own row models, but is checked by the library's reader, so that its faults are
those of a file.
"""

import inspect
from collections.abc import Iterable
from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from offersel import TABLES, Fault, Settings, tps
from offersel.offers.rule_sets import Rules
from offersel.offers.settings import HourlyCost
from offersel.rules.pivotal import SUPPLY
from offersel.tables.schema import Table

Rows = list[dict[str, str | float | bool | None]]
TPS_FAILED = "Whether every resource fails the three pivotal supplier test, or passes. Default: as the offers say."


def _override(name: str) -> Any:
    """An option that replaces the setting of this name."""
    return Field(None, description=f"{Settings.model_fields[name].description} Default: the settings'.")


def _threshold(name: str, description: str) -> Any:
    """An option with the default that `tps` has for it."""
    return Field(inspect.signature(tps).parameters[name].default, description=description)


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class DayOptions(Options):
    day: date | None = Field(None, description="The day to take from offers that name theirs. Default: all.")


class WhatIfOptions(DayOptions):
    hourly_cost: HourlyCost | None = _override("hourly_cost")


class ConditionOptions(DayOptions):
    rules: Rules | None = _override("rules")
    emergency: bool | None = _override("emergency")


class SelectOptions(ConditionOptions, WhatIfOptions):
    tps_failed: bool | None = Field(None, description=TPS_FAILED)


class ExplainOptions(SelectOptions):
    resource: str = Field(description="The resource's name.")


class TpsOptions(Options):
    need_mw: float | None = Field(None, description="The relief needed, unless the table has this column.")
    energy_price: float | None = Field(None, description="In $/MWh, unless the table has this column.")
    min_dfax: float = _threshold("min_dfax", "Supply with less effect than this fraction is left out.")
    market_multiple: float = _threshold("market_multiple", "The market reaches this multiple of the clearing cost.")
    rsi_limit: float = _threshold("rsi_limit", "An index at or under this fails.")


class Reply(BaseModel):
    notes: list[str] = Field(description="What the reader passed over or assumed.")


class SelectReply(Reply):
    selections: Rows = Field(description="A row for each resource: its schedule and the reason.")
    candidates: Rows = Field(description="A row for each schedule, eligible or not.")
    findings: Rows = Field(description="What the audit found, worst first.")
    settings: Settings = Field(description="The settings in force, with the request's options.")
    audit_note: str | None = Field(description="Why no findings may mean little: the audit had nothing to look at.")


class WhatIfReply(Reply):
    what_if: Rows = Field(description="A row for each resource, rule set, test result and state of emergency.")
    findings: Rows = Field(description="What the audit finds under each.")


class ResourceReply(Reply):
    explanation: str = Field(description="The eligibility and the arithmetic.")
    curves: dict[str, Any] | None = Field(description="Its schedules' curves as a plotly.js figure, if it has any.")
    what_if: Rows = Field(description="Its rows of the what-if table.")


class ExplainReply(Reply):
    explanation: str


class CheckReply(Reply):
    resources: int
    schedules: int
    periods: int


class TpsReply(Reply):
    tps: Rows = Field(description="A row for each owner, the largest first.")
    tps_supply: Rows = Field(description="The blocks in merit order.")


class Health(BaseModel):
    status: str = Field(description="`ok`, or `busy` while the queue is full.")
    version: str
    running: int = Field(description="Requests that workers have in hand.")
    waiting: int = Field(description="Requests that wait for a worker.")


class Refusal(BaseModel):
    faults: list[Fault]
    messages: list[dict[str, Any]] = Field(
        [], description="For uploaded files: each repeated fault once, with the rows of the sheet that show it."
    )


def _body(name: str, summary: str, tables: Iterable[Table], required: str, **more: Any) -> type[BaseModel]:
    """The model of a body: a list of rows for each table. To pydantic, a default of `...` means required."""
    fields: dict[str, Any] = {
        table.name: (list.__class_getitem__(table.row), ... if table.name == required else []) for table in tables
    }
    return create_model(name, __doc__=summary, **fields, **more)


OFFERS_BODY = _body(
    "Offers",
    "A case as JSON. The tables that only a clearing reads are allowed, and passed over.",
    TABLES,
    "offers",
    settings=(Settings | None, None),
)
SUPPLY_BODY = _body("Supply", "The supply that can relieve a constraint.", [SUPPLY], SUPPLY.name)

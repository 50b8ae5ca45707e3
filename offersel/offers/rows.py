"""The tables that sellers submit, each declared once."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, create_model

from offersel.tables.schema import Row, Table

MOST_POINTS = 20
ScheduleType = Literal["price", "pls", "cost"]
SCHEDULE_TYPES: tuple[str, ...] = get_args(ScheduleType)
Kind = Literal["generator", "combined_cycle", "storage", "hybrid"]
Status = Literal["economic", "must_run", "emergency", "unavailable"]


@dataclass(frozen=True)
class UpperLimit:
    """Marks a term of an offer that allows less the lower it is, and anything when it is blank."""

    if_lower: str
    """What the audit says that a schedule has, if it gives a lower one than a cost schedule."""


class Named(Row):
    resource: str = Field(description="The resource's name.")


class ResourceTerms(Named):
    owner: str | None = Field(None, description="The seller, with its affiliates. Default: the resource itself.")
    bus: str | None = Field(None, description="Where it connects. Needed when the case has branches.")
    offer_basis: Literal["price", "cost"] = Field("price", description="A cost-based one uses cost schedules only.")
    capacity_resource: bool = Field(True, description="False for an energy-only resource.")
    tps_failed: bool | None = Field(
        None, description="Failed the three pivotal supplier test. Blank: passes in a screen, is tested in a clearing."
    )
    status: Status = Field("economic", description="Commit status. `emergency` is usable only in an emergency.")
    initial_hours: float | None = Field(
        None, description="Hours on (+) or off (-) before period 1. Default: off and cold."
    )
    initial_mw: float | None = Field(None, description="Output just before period 1, from which ramps bind.")
    ramp_up_mw_per_min: float | None = Field(None, ge=0, description="Default: no limit.")
    ramp_down_mw_per_min: float | None = Field(None, ge=0, description="Default: no limit.")
    startup_limit_mw: float | None = Field(None, ge=0, description="Most output in the first running period.")
    shutdown_limit_mw: float | None = Field(None, ge=0, description="Most output in the last running period.")
    max_daily_mwh: float | None = Field(
        None, ge=0, description="Most energy generated in an operating day. Charging earns none back."
    )
    initial_daily_mwh: float | None = Field(
        None, ge=0, description="Energy that counts against the first day's `max_daily_mwh` from before period 1."
    )
    initial_daily_starts: int | None = Field(
        None, ge=0, description="Starts that count against the first day's `max_daily_starts` from before period 1."
    )
    initial_notice_h: float | None = Field(
        None, ge=0, description="Notice of a start, or of a plant's move, that it has had before period 1."
    )
    fast_start: bool | None = Field(
        None, description="Its start and no-load costs may set price. Default: from its times, if `startup_h` is given."
    )
    frequency_responsive: bool = Field(True, description="Picks up output lost in a generator contingency.")


class PlantTerms(Row):
    initial_configuration: str | None = Field(None, description="The configuration that a running plant is in.")


class ResourceRow(PlantTerms, ResourceTerms):
    """What holds for a resource whichever schedule is chosen. Resources with no row take the defaults."""

    kind: Kind = Field(
        "generator",
        description="The model that it is cleared with. "
        "Blank: a combined cycle if its offers name configurations, and a store if it has a row in `storage`.",
    )


class OfferTerms(Row):
    schedule_type: ScheduleType = Field(
        "price",
        description="Market-based, market-based with limited parameters, or cost-based. "
        "Blank: the type that the schedule is named for, if any.",
    )
    schedule: str | None = Field(None, description="The schedule's name, such as a fuel. Default: its type.")
    configuration: str | None = Field(None, description="A combined cycle's configuration, such as CT1+ST.")
    period: int | None = Field(None, ge=1, description="Blank: every period that has no row of its own.")
    status: Status | None = Field(None, description="Commit status in this period. Default: the resource's.")
    eco_min_mw: float = Field(0, description="Least output when running. For storage, a negative one means charging.")
    eco_max_mw: float | None = Field(None, description="Most output. Required unless the row is unavailable.")
    no_load_cost: float = Field(0, description="$ for each hour of running.")
    start_cost: float | None = Field(None, ge=0, description="$ for a start of any tier with no cost of its own.")
    hot_start_cost: float | None = Field(None, ge=0, description="$ for a hot start.")
    intermediate_start_cost: float | None = Field(None, ge=0, description="$ for an intermediate start.")
    cold_start_cost: float | None = Field(None, ge=0, description="$ for a cold start.")
    hot_to_intermediate_h: float | None = Field(None, ge=0, description="Hours off at which a start stops being hot.")
    hot_to_cold_h: float | None = Field(None, ge=0, description="Hours off at which a start becomes cold.")
    min_run_h: float | None = Field(None, ge=0, description="Minimum run time.")
    min_down_h: float | None = Field(None, ge=0, description="Minimum down time.")
    max_run_h: Annotated[float | None, UpperLimit("a shorter maximum run")] = Field(
        None, gt=0, description="Maximum run time. Default: no limit."
    )
    max_daily_starts: Annotated[int | None, UpperLimit("fewer daily starts")] = Field(
        None, ge=0, description="Most starts in a day. Default: no limit."
    )
    notification_h: float | None = Field(None, ge=0, description="Notice needed before a start begins.")
    startup_h: float | None = Field(None, ge=0, description="Time that a start takes.")
    charge_min_mw: float | None = Field(None, ge=0, description="Storage: least charging when it charges.")
    charge_max_mw: float | None = Field(None, ge=0, description="Storage: most charging from the grid.")


UPPER_LIMITS = {
    name: mark.if_lower
    for name, field in OfferTerms.model_fields.items()
    for mark in field.metadata
    if isinstance(mark, UpperLimit)
}


class _OfferColumns(OfferTerms, Named):
    day: str | None = Field(None, description="The operating day, as 2025-06-24. Blank: every day.")
    sloped: bool = Field(False, description="Interpolate prices between points instead of stepping.")


_POINTS: dict[str, Any] = {
    f"{part}{point}": (float | None, Field(None, description=f"{meaning} of point {point} of the curve."))
    for point in range(1, MOST_POINTS + 1)
    for part, meaning in (("mw", "Cumulative MW"), ("price", "$/MWh"))
}
OfferRow = create_model(
    "OfferRow",
    __base__=_OfferColumns,
    __doc__="One schedule's offer for a period. Resources and configurations exist by appearing here.",
    **_POINTS,
)


class Configuration(Row):
    """A way of running a combined-cycle plant."""

    configuration: str = Field(description="Its name in `offers`.")
    components: str | None = Field(None, description="The turbines that run, as CT1+ST or 2x1. Default: its name.")
    can_start: bool = Field(True, description="The plant may start from offline into it.")
    can_stop: bool = Field(True, description="The plant may go offline from it.")
    initial_hours: float | None = Field(
        None, description="Hours in (+) or out of (-) it before period 1. Default: from the plant's state."
    )


class Component(Row):
    """A turbine of a combined-cycle plant, whose times hold across moves between configurations."""

    component: str = Field(description="Its name in the configurations.")
    schedule: str | None = Field(None, description="The schedule that these times belong to. Default: all.")
    min_run_h: float | None = Field(None, ge=0, description="Minimum run time.")
    min_down_h: float | None = Field(None, ge=0, description="Minimum down time.")
    initial_hours: float | None = Field(
        None, description="Hours on (+) or off (-) before period 1. Default: from the plant's state."
    )


class Transition(Row):
    """An allowed move. A plant with none listed may make any move that only adds or only removes components."""

    from_configuration: str = Field(description="The configuration that it leaves.")
    to_configuration: str = Field(description="The configuration that it enters.")
    cost: float = Field(0, ge=0, description="$ for the move.")
    time_h: float = Field(0, ge=0, description="How long the move takes, spent in the old configuration.")


class StorageTerms(Named):
    capacity_mwh: float = Field(ge=0, description="Most energy stored.")
    min_mwh: float = Field(0, ge=0, description="Least energy stored.")
    initial_mwh: float = Field(0, ge=0, description="Energy stored before period 1.")
    final_mwh: float | None = Field(None, ge=0, description="Least energy at the end. Default: the initial.")
    charge_efficiency: float = Field(1, gt=0, le=1, description="Share of charging that is stored.")
    discharge_efficiency: float = Field(1, gt=0, le=1, description="Share of released energy that is delivered.")
    power_mw: float | None = Field(None, ge=0, description="Most that the battery itself charges or discharges.")
    standing_loss_per_h: float = Field(0, ge=0, lt=1, description="Share of the stored energy that is lost each hour.")


class ConfigurationRow(Configuration, Named):
    __doc__ = Configuration.__doc__


class ComponentRow(Component, Named):
    __doc__ = Component.__doc__


class TransitionRow(Transition, Named):
    __doc__ = Transition.__doc__


class StorageRow(StorageTerms):
    """The store of energy behind a storage or hybrid resource."""


class ProfileRow(Named):
    """A hybrid's on-site generation."""

    period: int | None = Field(None, ge=1, description="Blank: every period that has no row of its own.")
    mw: float = Field(ge=0, description="Generation that it may deliver, store or spill.")


class TpsResultRow(Named):
    """A result of the three pivotal supplier test. It replaces the resource's `tps_failed`."""

    day: str | None = Field(None, description="The operating day. Blank: every day that has no row of its own.")
    failed: bool = Field(description="Whether the resource failed.")


RESOURCES = Table("resources", ResourceRow, key=("resource",), merges=True, beside=("storage", "offers"))
OFFERS = Table(
    "offers",
    OfferRow,
    key=("resource", "schedule_type", "schedule", "configuration", "day", "period"),
    sparse=tuple(_POINTS),
    beside=("resources", "storage"),
)
TABLES = (
    RESOURCES,
    OFFERS,
    Table("configurations", ConfigurationRow, key=("resource", "configuration")),
    Table("components", ComponentRow, key=("resource", "component", "schedule")),
    Table("transitions", TransitionRow, key=("resource", "from_configuration", "to_configuration")),
    Table("storage", StorageRow, key=("resource",), beside=("resources", "offers")),
    Table("profiles", ProfileRow, key=("resource", "period")),
    Table("tps_results", TpsResultRow, key=("resource", "day")),
)


class TypedState(Row):
    """The columns in which a desk gives `initial_hours`. They are gone once the offers are read."""

    currently_online: bool | None = None
    online_hours: float | None = Field(None, ge=0)
    offline_hours: float | None = Field(None, ge=0)
    status_hours: float | None = Field(None, ge=0)
    """On or off, as `currently_online` says."""


_BlankTypeRow = create_model("OfferRow", __base__=OfferRow, schedule_type=(ScheduleType | None, None))
_BlankKindRow = create_model("ResourceRow", __base__=(TypedState, ResourceRow), kind=(Kind | None, None))
_MaxSocRow = create_model("StorageRow", __base__=StorageRow, max_soc=(float | None, Field(None, gt=0, le=1)))
_AS_TYPED = {"offers": _BlankTypeRow, "resources": _BlankKindRow, "storage": _MaxSocRow}
TABLES_AS_TYPED = tuple(replace(table, row=_AS_TYPED.get(table.name, table.row)) for table in TABLES)
"""What is parsed. A blank `schedule_type` or `kind` stays blank here, because its default depends on other cells.

A desk's `TypedState` and `max_soc` are parsed too, and then folded into our own columns.
"""

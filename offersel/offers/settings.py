"""The `settings` table, and the clock that it defines."""

import math
from datetime import UTC, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from offersel.offers.rule_sets import Rules
from offersel.tables.schema import FORMAT_VERSION, Row

HourlyCost = Literal["dearest_hours", "dearest_window", "peak_hour"]

MOST_PERIODS = 10_000
_DAY_MINUTES = 1440


class Settings(Row):
    """Options for the whole case, one `key` and `value` to a row."""

    format: int = Field(FORMAT_VERSION, ge=1, description="Version of the case format.")
    periods: int | None = Field(
        None, ge=1, le=MOST_PERIODS, description="Length of the horizon. Default: the last period named, else a day."
    )
    period_minutes: int = Field(60, ge=1, le=1440, description="Length of one period.")
    start: str | None = Field(None, description="When period 1 begins, such as 2025-06-24 or 2025-06-24T06:00.")
    timezone: str | None = Field(None, description="The market's time zone, such as America/New_York.")
    market: Literal["day_ahead", "real_time"] = Field("day_ahead", description="Sets the default penalty factors.")
    emergency: bool = Field(False, description="Whether emergency conditions are declared.")
    rules: Rules = Field("package_a", description="The rule set for eligibility and selection.")
    hourly_cost: HourlyCost = Field("dearest_hours", description="Which hours the dispatch-cost formula counts.")
    reference_bus: str | None = Field(None, description="Where the energy price is taken. Default: load-weighted.")
    base_mva: float = Field(100, gt=0, description="The base of per-unit reactances and resistances.")
    losses: Literal["given", "computed"] = Field(
        "given", description="Whether loss factors are those of `buses`, or are worked out from resistances."
    )
    shortage_penalty: float = Field(100_000, gt=0, description="$/MWh of shortage or surplus in the dispatch run.")
    surplus_penalty: float | None = Field(None, gt=0, description="Replaces `shortage_penalty` for a surplus.")
    shortage_price: float = Field(3700, gt=0, description="$/MWh of shortage or surplus in the pricing run.")
    price_cap: float = Field(2000, gt=0, description="The most $/MWh that an offer counts for in the pricing run.")
    flow_penalty: float | None = Field(
        None, gt=0, description="$/MWh of overload on a branch or interface in both runs. Default: the market's."
    )
    outage_every_branch: bool = Field(False, description="Add a contingency for the loss of each single branch.")
    outage_every_generator: bool = Field(False, description="Add a contingency for the loss of each single resource.")

    @property
    def period_h(self) -> float:
        return self.period_minutes / 60

    def starting_on(self, day: str) -> "Settings":
        """The same horizon, from the same time of another day, such as "2025-06-24"."""
        time_of_day = (self.start or "")[len(day) :]
        return self.model_copy(update={"start": day + time_of_day})

    def period_starts(self) -> list[datetime] | None:
        """When each period begins, or None with no `start`. Periods are equally long across a clock change."""
        if self.start is None:
            return None
        first = _local(self.start, self.timezone)
        offsets = [timedelta(minutes=self.period_minutes * index) for index in range(self.periods or 0)]
        if first.tzinfo is None:
            return [first + offset for offset in offsets]
        return [(first.astimezone(UTC) + offset).astimezone(first.tzinfo) for offset in offsets]

    def operating_days(self) -> list[int]:
        """The day of each period, counted from 0: calendar days with a `start`, else every 24 hours."""
        if starts := self.period_starts():
            return [(start.date() - starts[0].date()).days for start in starts]
        return [index * self.period_minutes // _DAY_MINUTES for index in range(self.periods or 0)]


def _local(start: str, timezone: str | None) -> datetime:
    moment = datetime.fromisoformat(start)
    if timezone is None:
        return moment
    zone = ZoneInfo(timezone)
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def periods_in_a_day(settings: Settings) -> int:
    """As many as cover 24 hours, or the 23 or 25 of a day on which the clocks change."""
    day = timedelta(days=1)
    if settings.start is not None and settings.timezone is not None:
        first = _local(settings.start, settings.timezone)
        day = (first + day).astimezone(UTC) - first.astimezone(UTC)
    return math.ceil(day / timedelta(minutes=settings.period_minutes))

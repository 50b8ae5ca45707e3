"""Where in time one case of a chain hands over to the next."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from offersel import Settings
from offersel.ui.terminal import count

DAY_MINUTES = 1440


@dataclass(frozen=True)
class Handover:
    """What a run must know of its place in a chain. Blanks are the usual: its last period, and its own days."""

    periods: int | None = None
    """How many of its periods pass before the next case begins. The rest are look-ahead."""
    minutes_into_day: int | None = None
    """For a case with no `start` that passes the chain's midnight: how much of that day went before it."""


@dataclass(frozen=True)
class Seam:
    handover: Handover = field(default_factory=Handover)
    next_minutes_into_day: int = 0
    """With no `start`, a chain's days are every 24 hours from its beginning."""
    warning: str | None = None


def seam_after(lived: Settings, following: Settings | None, minutes_into_day: int) -> Seam:
    """`lived` are the settings of the market whose state is handed on, and `following` those of the next case."""
    length_minutes = (lived.periods or 0) * lived.period_minutes
    end_minutes = minutes_into_day + length_minutes
    crosses_midnight = lived.start is None and minutes_into_day > 0 and end_minutes > DAY_MINUTES
    own_days = minutes_into_day if crosses_midnight else None
    next_minutes = length_minutes if following is None else _minutes_between(lived, following)
    periods, warning = None, None
    if next_minutes is None or next_minutes == length_minutes:
        pass
    elif next_minutes > length_minutes:
        warning = f"begins after a gap of {_span(next_minutes - length_minutes)}, which its state does not count."
    elif next_minutes <= 0:
        warning = "begins no later than the case before it, a step backwards. It takes that case's end state."
    else:
        periods, odd_minutes = divmod(next_minutes, lived.period_minutes)
        if odd_minutes:
            warning = f"begins within a period of the one before, and takes the state of {_span(odd_minutes)} earlier."
    handover = Handover(periods=periods, minutes_into_day=own_days)
    return Seam(handover=handover, next_minutes_into_day=end_minutes % DAY_MINUTES, warning=warning)


def _minutes_between(earlier: Settings, later: Settings) -> int | None:
    """From one start to the other, across any clock change. None unless both have one."""
    first, second = earlier.period_starts(), later.period_starts()
    if first is None or second is None:
        return None
    both_have_zones = first[0].tzinfo is not None and second[0].tzinfo is not None

    def instant(start: datetime) -> datetime:
        return start.astimezone(UTC) if both_have_zones else start.replace(tzinfo=None)

    return round((instant(second[0]) - instant(first[0])) / timedelta(minutes=1))


def _span(minutes: int) -> str:
    return count(minutes, "minute") if minutes % 60 else count(minutes // 60, "hour")

"""The settings of real time: its clock, and the conditions that may differ from the day-ahead market's."""

from clearing.case.actuals.given import Actuals
from offersel import Settings
from offersel.tables import Checker

_MOST_INTERVALS = 10_000
_MAY_CHANGE = (
    *("format", "periods", "period_minutes", "market", "emergency", "outage_every_branch", "outage_every_generator"),
    *("shortage_penalty", "surplus_penalty", "shortage_price", "price_cap", "flow_penalty"),
)


def real_time_settings(day_ahead: Settings, actuals: Actuals) -> Settings:
    """Raises `InputError` if the intervals do not fit the case's periods, since nothing else can then be merged."""
    check, given = Checker(), actuals.settings
    for key, value in given.items():
        if key not in _MAY_CHANGE and not _is_unchanged(day_ahead, key, value):
            before = getattr(day_ahead, key) or "blank"
            message = f"it is {before} in the case, and cannot change in real time. Delete it, or change the case."
            check.add(actuals.setting_fault(key, message))

    minutes = given.get("period_minutes", day_ahead.period_minutes)
    whole_case = (day_ahead.periods or 0) * day_ahead.period_minutes // minutes
    intervals = given.get("periods", whole_case)
    if day_ahead.period_minutes % minutes:
        message = f"{minutes} minutes do not divide the case's {day_ahead.period_minutes}. Give a length that does."
        check.add(actuals.setting_fault("period_minutes", message))
    elif intervals > whole_case:
        message = (
            f"{intervals:,} intervals of {minutes} minutes outlast the case, which has room for {whole_case:,}. "
            "Lower it, or correct period_minutes."
        )
        check.add(actuals.setting_fault("periods", message))
    elif intervals > _MOST_INTERVALS:
        message = f"it makes {intervals:,} intervals, over the limit of {_MOST_INTERVALS:,}. Raise it, or give periods."
        check.add(actuals.setting_fault("period_minutes", message))
    check.raise_if_any()
    changes = {key: value for key, value in given.items() if key in _MAY_CHANGE}
    return day_ahead.model_copy(update={**changes, "periods": intervals, "market": "real_time"})


def _is_unchanged(day_ahead: Settings, key: str, value: object) -> bool:
    if key == "start":  # One moment can be written in several ways.
        return day_ahead.model_copy(update={key: value}).period_starts() == day_ahead.period_starts()
    return bool(value == getattr(day_ahead, key))

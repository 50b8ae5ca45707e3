"""Real-power stability limits."""

import numpy as np

from clearing.case.case import stability_members
from clearing.verify.cells import index_of
from clearing.verify.day import Day
from clearing.verify.limits import Limits


def check(day: Day, limits: Limits) -> None:
    members = stability_members(day.case).filter(kind="real_power")
    names, period = members["limit"].unique().sort(), members["period"].to_numpy() - 1
    member = index_of(members["resource"], day.names), period
    used = day.mw[member] + day.reserve_mw[member] * members["includes_reserves"].to_numpy()
    total = np.zeros((len(names), day.periods))
    np.add.at(total, (index_of(members["limit"], names), period), used)
    limits.compare("stability", names, total, day.hourly(members, "limit", names).numbers("limit_mw", np.inf))

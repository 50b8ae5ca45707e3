"""Which generators, discharges and configurations could have run in each period of the unconstrained run."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.verify import plants, units
from clearing.verify.cells import Cells, index_of
from clearing.verify.day import Day
from clearing.verify.history import INSTANT_H, History
from clearing.verify.problems import Flags, Indices

_STAY_ON_H = 1.0


@dataclass(frozen=True)
class Ways:
    """Ways to generate, by period: a row for each resource, which a plant leaves empty, then each configuration."""

    resource: Indices
    offers: Cells
    running: Flags
    could_start: Flags
    ready: Flags


def ways_of(run: Day) -> Ways:
    own, stays = np.arange(len(run.names)), plants.stays_of(run)
    resource = np.concatenate([own, run.plant_of])
    single = np.where(run.may_generate & ~run.plant, run.offer.position, -1)
    offers = Cells(run.offer.frame, np.vstack([single, run.configuration_offers.position]))
    history = History(
        np.vstack([run.generating.on & ~run.plant, stays.on]),
        np.vstack([run.generating.initial_h, stays.initial_h]),
        run.period_h,
    )

    untimed = (run.stores & units.needs_no_commitment(run))[resource]
    rested = offers.present & ~history.was_on & (untimed | ~history.resting(offers))
    may_begin = np.ones_like(rested)
    if run.plant.any():
        rested[len(own) :] &= ~plants.check_components(run, stays)
        can_start = run.configurations["can_start"].to_numpy()[:, None]
        may_begin[len(own) :] = can_start & ~run.running.was_on[run.plant_of]
    could_start = rested & may_begin & ~units.cannot_start(run, offers, resource)
    ready = could_start | (offers.present & history.on) | _could_stay(history, offers, run.period_h)
    _add_moves(run, ready[len(own) :], rested[len(own) :], stays)
    return Ways(resource=resource, offers=offers, running=history.on, could_start=could_start, ready=ready)


def _could_stay(history: History, offers: Cells, period_h: float) -> Flags:
    """Its last run ended under an hour ago, and could have gone on: it is offered, and within its maximum run."""
    max_run_h = offers.numbers("max_run_h", np.inf)
    ends_h = max_run_h[:, 0] - history.initial_h[:, 0].clip(0.0)
    could_stay = np.zeros_like(history.on)
    for period in range(could_stay.shape[1]):
        lingers = could_stay[:, period - 1] & (history.age_h[:, period] < _STAY_ON_H - INSTANT_H)
        within_run = period * period_h < ends_h - INSTANT_H
        could_stay[:, period] = (history.was_on[:, period] | lingers) & offers.present[:, period] & within_run
        ends_h = np.where(history.starts[:, period], period * period_h + max_run_h[:, period], ends_h)
    return could_stay


def _add_moves(run: Day, ready: Flags, rested: Flags, stays: History) -> None:
    """Mark in `ready`, which is by configuration, those that a move could have reached."""
    moves = plants.allowed_moves(run)
    old, new = (
        index_of(moves.select(pl.concat_str("resource", end, separator="\0")).to_series(), run.configurations["key"])
        for end in ("from_configuration", "to_configuration")
    )
    takes_h, min_run_h = moves["time_h"].to_numpy(), run.configuration_offers.numbers("min_run_h", 0.0)
    ready_since_h = np.where(stays.initial_h[:, 0] > 0, -stays.initial_h[:, 0], np.inf)
    notice_h = run.terms.numbers("initial_notice_h", 0.0)[run.plant_of[old], 0]
    for period in range(run.periods):
        now_h = period * run.period_h
        waited = now_h - np.maximum(ready_since_h[old], -notice_h) >= takes_h - INSTANT_H
        served = now_h - ready_since_h[old] >= min_run_h[old, period] - INSTANT_H
        ready[new[waited & served & rested[new, period]], period] = True
        ready_since_h = np.where(ready[:, period], np.minimum(ready_since_h, now_h), np.inf)

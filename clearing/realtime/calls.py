"""The starts and moves that a solved look-ahead calls, and the duties that it leaves."""

import numpy as np

from clearing.arrays import Flags, Floats, earlier
from clearing.case.state import OFF
from clearing.model.model import Model
from clearing.model.periods import INSTANT
from clearing.program.program import values
from clearing.realtime.duties import RUN_TERMS, Duties
from clearing.realtime.look_ahead import LookAhead


def duties_after(look_ahead: LookAhead, model: Model, x: Floats) -> Duties:
    """Once the first period of this solution has bound. Its calls are made now, or they would come too late."""
    fleet, before, now = look_ahead.fleet, look_ahead.duties, look_ahead.fleet.horizon.now
    on, enters = (values(x, part) > 0.5 for part in (model.commitment.status.on, model.commitment.status.enter))
    changes = fleet.by_resource(on[:, :1] != look_ahead.times.was_on)[:, 0] > 0
    kept = before.without_spent_calls(changes, now)

    called_mode, called, due = kept.called_mode.copy(), before.called.copy(), before.due.copy()
    mode, period = np.nonzero(_must_call_now(look_ahead, model, x, on) & (kept.called_mode == OFF)[fleet.resource])
    resource = fleet.resource[mode, 0]
    called_mode[resource], called[resource] = fleet.roster_mode[mode, 0], now
    due[resource] = fleet.horizon.intervals[period]

    def in_mode(where: Flags, by_mode: Floats, otherwise: Floats) -> Floats:
        figures = otherwise.copy()
        figures[fleet.resource[where[:, 0], 0]] = by_mode[where[:, 0], 0]
        return figures

    # A run from before the day has its terms noted too, since its schedule may change.
    run_terms = {}
    for name, none in RUN_TERMS.items():
        noted = in_mode(look_ahead.times.was_on, fleet.initial_term(name, none), before.run_terms[name])
        run_terms[name] = in_mode(enters, fleet.hourly(name, none), noted)
    return Duties(
        called_mode=called_mode,
        called=called,
        due=due,
        run_terms=run_terms,
        start_dollars=in_mode(enters, look_ahead.start_dollars, before.start_dollars),
        shared_reserve_mw=fleet.by_resource(model.reserves.sharing_ramp.value(x))[:, 0],
    )


def _must_call_now(look_ahead: LookAhead, model: Model, x: Floats, on: Flags) -> Flags:
    """(mode, period): a unit's next change is a start or a move in the first period for which notice given now fits."""
    fleet, commitment, moves = look_ahead.fleet, model.commitment, model.commitment.moves
    needs_call = (values(x, commitment.start) > 0.5) & ~look_ahead.commits_itself & ~look_ahead.is_generating
    needed_h = np.where(needs_call, look_ahead.lead_h, 0.0)
    np.maximum.at(needed_h, moves.target, moves.time_h * (values(x, commitment.move) > 0.5))
    cannot_wait = earlier(fleet.periods.begins_h, 1, np.inf) < needed_h - INSTANT
    changes_so_far = np.cumsum(fleet.any_in_unit(on != earlier(on, 1, on[:, :1])), axis=1)
    return np.asarray(cannot_wait & np.isfinite(look_ahead.notice_h) & (changes_so_far == 1)[fleet.unit])

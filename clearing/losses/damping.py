"""How hard the rounds of the loss iteration hold each period to its last dispatch.

Undamped, two offers take turns wherever each one's own losses make it the dearer, though the optimum shares the load
between them. So a period that does not settle quickly pays damping x move^2 / 2 for each variable's move from the last
dispatch. That is a proximal step, sized by the curvature that the last move showed (Barzilai and Borwein's rule).
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.dispatch.run import DispatchRun
from clearing.grid.resistance import SAME_FACTOR, ActualLosses

_QUICK_DECAY = 0.2
"""A period whose factors' error falls to this share in a round needs no damping."""
_FASTEST_RELEASE = 3.0
_NO_MOVE_MW = 1e-5
_LEAST_PULL, _PULL_SHARE_OF_GAP, _LEAST_PULL_SHARE = 1e-5, 0.05, 1e-7
"""What the damping may still add to a marginal cost: $/MWh, and a share of the energy price that follows the gap."""


@dataclass(frozen=True, eq=False)
class Round:
    """One dispatch. Arrays are by period unless they say otherwise."""

    actual: ActualLosses
    price: Floats
    """By bus and period: its island's energy price in $/MWh, without its sign."""
    move_mw: Floats
    """How far the dispatch is from the one before, as the root of the sum of squares."""
    change_mw: Floats
    """By bus and period: the change in net injection."""
    next_damping: Floats

    @classmethod
    def of(cls, dispatch: DispatchRun, last: "Round | None") -> "Round":
        program, model = dispatch.program, dispatch.program.fixed.model
        network, (_, periods) = model.network, model.fleet.shape
        actual, damping = ActualLosses.of(network, model.balance.points.value(dispatch.x)), network.losses.damping
        price = np.abs(dispatch.duals(model.balance.rows))[network.island] / model.fleet.period_h
        moved_mw = (dispatch.point.x - program.start) * program.injects
        move_mw = np.sqrt(np.bincount(program.period, moved_mw**2, periods))
        change_mw = np.zeros_like(actual.net_mw) if last is None else actual.net_mw - last.actual.net_mw
        if last is not None:
            dearer = (np.maximum(price, last.price) * (actual.factor - last.actual.factor) * change_mw).sum(axis=0)
            curvature = dearer / np.maximum(move_mw, _NO_MOVE_MW) ** 2
            swung_back = (change_mw * last.change_mw).sum(axis=0) < -(last.change_mw**2).sum(axis=0) / 2
            least = np.where(swung_back, 2 * damping, damping / _FASTEST_RELEASE)
            is_slow = actual.factor_error > np.maximum(_QUICK_DECAY * last.actual.factor_error, SAME_FACTOR)
            damping = np.where(
                (move_mw > _NO_MOVE_MW) & (is_slow | (damping > 0)), np.maximum(curvature, least), damping
            )
        return cls(actual=actual, price=price, move_mw=move_mw, change_mw=change_mw, next_damping=damping)

    def is_final(self, gap: float) -> Flags:
        """The losses have settled, and not merely because the damping holds the dispatch back."""
        pull = self.actual.network.losses.damping * self.move_mw
        allowed = _LEAST_PULL + max(_PULL_SHARE_OF_GAP * gap, _LEAST_PULL_SHARE) * self.price.max(axis=0)
        return np.asarray(self.actual.settled & ((pull <= allowed) | (self.move_mw <= _NO_MOVE_MW)))

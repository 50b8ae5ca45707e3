"""Flow limits as lazy rows of the program."""

from dataclasses import dataclass
from typing import Literal

from scipy import sparse

from clearing.arrays import Floats
from clearing.grid.watchlist import Watchlist


@dataclass(frozen=True, eq=False)
class FlowRows:
    """The watched limits, at one run's penalty factors. Both runs share the list, and each adds to it."""

    watchlist: Watchlist
    injection: sparse.csr_array
    run: Literal["dispatch", "pricing"]
    period_h: float

    @property
    def factors(self) -> sparse.csr_array:
        return self.watchlist.factors

    @property
    def limit(self) -> Floats:
        return self.watchlist.headroom_mw

    @property
    def penalty(self) -> Floats:
        return self.watchlist.rows[self.run].to_numpy() * self.period_h

    def add_violated(self, x: Floats, thorough: bool = True) -> int:
        return self.watchlist.add_violated(self.injection @ x, thorough)

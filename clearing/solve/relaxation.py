"""The linear relaxation of a large program, solved by Lagrangian relaxation of its coupling rows.

Each round solves a small *master* LP over what the recent replies span, and then asks the resources for their best
replies to the master's prices. Most variables never move, so the master stays small.
"""

import copy
import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats
from clearing.program.program import SYSTEM
from clearing.solve.aggregation import range_of
from clearing.solve.extension import with_rows
from clearing.solve.incumbent import Incumbent
from clearing.solve.linear import Prices, Solution, inactive_columns, worth_activating
from clearing.solve.master import Master
from clearing.solve.replies import Replies, Reply

_log = logging.getLogger(__name__)

_REPLIES_KEPT, _REPLIES_KEPT_WHOLE = 14, 2
"""How many of the latest replies the master mixes, and how many of those with every resource in them."""
_NEAR_PRICE = 0.03
"""Of an older reply, the master keeps only the resources that would give it again at prices within this share."""
_STALLED, _UNCHANGED = 0.25, 0.01
"""Changes in the master's cost, as shares of the tolerance."""
_STALLS_WHEN_CLOSE, _MOST_STALLS = 4, 10
"""Stalled rounds in a row that end the rounds, within the tolerance and outside it."""
_WELL_FORETOLD = 0.9
"""The share of the rise that the master promised, from which it is trusted with a much wider band."""
_MOST_RESOLVES, _FEW_MISSED_SHARE = 3, 0.25
"""A master is solved up to so many times, while it overloads more than this share of the lazy rows."""
_PROMOTE_FROM, _MOST_PROMOTED_COLUMNS = 8, 4000
"""From this round on, resources with up to so many columns in all may be handed to the master whole."""
_LARGE_SHARE, _NEGLIGIBLE_OF_GAP = 0.1, 0.01
"""Such a resource accounts for more than these shares: of all that the master misses, and of the gap."""
_SCALES = (0.43, 0.57, 0.7, 0.81, 0.9, 0.95, 1.0, 1.05, 1.11, 1.23, 1.43, 1.75, 2.3)
"""Multiples of the first guess at the prices."""
_SPARING_AND_GENEROUS = (0.7, 1.5)
"""Multiples of the best prices."""
_FIRST_RADIUS = 0.1
"""Of the typical price."""
_TOKEN_PRICE = 1e-6
"""Of the typical price. A requirement pays at least this, so that replies offer the master all their free reserve."""
_FEW_SYSTEM_COLUMNS = 2000
"""Up to this many bids, links and shortfalls are all left free in the master. More of them reply, as resources do."""


class Relaxation:
    """The state of one relaxation. `fork` gives another that goes on from the same point."""

    def __init__(self, best: Incumbent, replies: Replies, capacity: sparse.csr_array) -> None:
        self.best, self.replies, self.program = best, replies, best.program
        self.capacity = capacity
        """capacity @ x is the MW that are on, by period."""
        self.recent: tuple[Floats, ...] = ()
        """The latest replies, oldest first."""
        self.master: Solution | None = None
        self.bound = -np.inf
        """Holds for the program with this relaxation's own coupling rows, whatever has been committed since."""
        self.adds_lazy_rows = True
        """Must be false while other relaxations run beside this one, since they share those rows."""
        self.best_prices = Prices(np.zeros(len(self.program.coupling)), np.zeros(0))
        """The centre of the master's band."""
        self.proving_prices = self.best_prices
        """Those that give `bound`."""
        self._is_root = True
        self._highest = -np.inf
        """The Lagrangian at `best_prices`, or less: committing resources and adding rows can only raise it."""
        self._by_column = self.program.matrix.tocsc()
        self.inactive = inactive_columns(self.program)
        """Columns held at zero until prices call for them."""
        system = (self.program.resource == SYSTEM) & ~self.inactive
        self._free: Flags = self.inactive | (system & (system.sum() <= _FEW_SYSTEM_COLUMNS))
        """Columns that the master may move as it likes, and that so need not reply."""
        self.typical_price = 1.0
        self.always_free = self._free
        """The same before any resource is committed or promoted."""
        self._centre_reply: Floats | None = None
        self._rounds_at_centre = self._promoted_columns = 0
        self._next = Master.around(self.best_prices.rows, _FIRST_RADIUS)

    def fork(self, replies: Replies | None = None) -> "Relaxation":
        fork = copy.copy(self)
        fork.replies = replies or self.replies
        fork._next = replace(self._next, row_band=self._next.row_band.at_least(self._next.usual_radius / 4))
        return fork

    def add_row(self, row: sparse.csr_array, lower: float, upper: float, typical_price: float) -> None:
        """Add a coupling row that is not part of the problem, so that `bound` is for a part of the problem only."""
        self.program, self._is_root = with_rows(self.program, row, lower, upper), False
        self._by_column = self.program.matrix.tocsc()
        band = self._next.row_band.extended(len(self.program.coupling), typical_price, 1 if lower > -np.inf else -1)
        self._next = replace(self._next, row_band=band)

    def commit(self, columns: Flags, values: Floats) -> None:
        """Fix these integer variables. From now on the master itself dispatches their resources."""
        self.program = self.program.fixed(columns, values)
        self._free = self._free | np.isin(self.program.resource, self.program.resource[columns])

    def start_from(self, guess: Floats) -> None:
        """Scale a guess at the coupling rows' prices up or down for as long as the bound rises."""
        priced = guess[(guess != 0) & (self.program.row_lower == self.program.row_upper)]
        self.typical_price = float(np.abs(priced).mean()) if len(priced) else 1.0
        tried: dict[int, Reply] = {}

        def bound(step: int) -> float:
            if step not in tried and 0 <= step < len(_SCALES):
                tried[step] = self._ask(Prices(guess * _SCALES[step], np.zeros(0)))
            return tried[step].value if step in tried else -np.inf

        step = _SCALES.index(1.0)
        direction = -1 if bound(step) < bound(step - 1) else 1
        while not self.best.done and bound(step + direction) > bound(step):
            step += direction
        self.recent = tuple(tried[near].x for near in (step + 1, step - 1, step) if near in tried)
        self.best.size_up(tried[step].x)
        self.best_prices = Prices(guess * _SCALES[step], np.zeros(0))
        self.typical_price *= _SCALES[step]
        self._next = Master.around(self.best_prices.rows, _FIRST_RADIUS * self.typical_price)

    def converge(self, tolerance: float, most_rounds: int, *, thorough: bool = False, enough: float = np.inf) -> None:
        """Run rounds until the master is within `tolerance` of the optimum, as a share of the cost of supply.

        They end early at a bound of `enough`. If `thorough`, the last master is checked against every lazy row.
        """
        objective_before, stalls = np.inf, 0
        for number in range(1, most_rounds + 1):
            if self.best.done or self.bound >= enough:
                return
            if (master := self._solve_master(self.best.clock.seconds_left)) is None:
                return
            reply = self._ask(master.prices)
            self.recent = (*self.recent[1 - _REPLIES_KEPT :], reply.x)
            activated = worth_activating(self.program, self.inactive, reply.reduced_cost)
            self.inactive = self.inactive & ~activated
            self._step_prices(master, reply)
            if number >= _PROMOTE_FROM:
                self._promote(master.x, reply)
            _log.debug(
                "master %.2f borrows %.3g MW, best Lagrangian %.2f", master.objective, master.borrowed, self._highest
            )

            slack_dollars, change = tolerance * self.best.supply_cost, abs(objective_before - master.objective)
            feasible, close = master.is_feasible and not activated.any(), self._is_close(master, tolerance)
            if feasible and change < _UNCHANGED * slack_dollars:
                # The master's prices are not unique, and those nearest the best so far are likeliest to be right.
                self._next = self._next.scaled(0.5)
            objective_before, stalls = master.objective, stalls + 1 if change < _STALLED * slack_dollars else 0
            if (close and feasible) or stalls >= (_STALLS_WHEN_CLOSE if close else _MOST_STALLS):
                if not (thorough and self._add_lazy_rows(master.x, thorough=True)):
                    return
                stalls = max(stalls - 2, 0)

    def is_within(self, tolerance: float) -> bool:
        """Whether the master meets its rows, and is this near the optimum, as a share of the cost of supply."""
        master = self.master
        return master is not None and master.is_feasible and self._is_close(master, tolerance)

    def _is_close(self, master: Solution, tolerance: float) -> bool:
        return master.objective - self._highest <= tolerance * self.best.supply_cost

    def span(self, *also: Floats) -> tuple[Floats, Floats]:
        """By column: its least and its greatest value in the master, the replies that it uses, and `also`."""
        return range_of([*self._solutions(), *also])

    def meet_coupling_rows(self) -> None:
        """If the master still borrows, solve it at any prices, with one generous and one sparing reply more."""
        if self.master is not None and self.master.is_feasible:
            return
        for scale in _SPARING_AND_GENEROUS:
            self.recent = (*self.recent, self._ask(replace(self.best_prices, rows=scale * self.best_prices.rows)).x)
        self._rounds_at_centre += len(_SPARING_AND_GENEROUS)
        self.inactive = np.zeros_like(self.inactive) if self.program.lazy is None else self.inactive
        widest = 2 * float(np.abs(self.program.cost[self.program.resource == SYSTEM]).max(initial=1.0))
        usual, self._next = self._next, self._next.at_least(widest)
        self._solve_master(np.inf)
        self._next = usual

    def _ask(self, prices: Prices) -> Reply:
        is_requirement = self.program.coupling & np.isinf(self.program.row_upper)
        rows = np.where(is_requirement, np.maximum(prices.rows, _TOKEN_PRICE * self.typical_price), prices.rows)
        reply = self.replies.reply(self.program, replace(prices, rows=rows))
        if reply.value > self.bound:
            self.bound, self.proving_prices = reply.value, prices
        if self._is_root:
            self.best.raise_bound(reply.value)
        return reply

    def _step_prices(self, master: Solution, reply: Reply) -> None:
        """Move the price band to the master's prices if they beat the highest Lagrangian.

        This Lagrangian is that of the program as it stands, with what has been committed since the replies were set up.
        """
        value = master.objective - float(reply.reduced_cost @ np.where(self._free, 0.0, master.x - reply.x))
        if value <= self._highest:
            self._rounds_at_centre += 1
            self._next = self._next.drawn_in(master)
            return
        foretold = value - self._highest > _WELL_FORETOLD * (master.objective - self._highest)
        self._next = self._next.moved_to(master, trusted=foretold)
        self.best_prices, self._centre_reply, self._rounds_at_centre, self._highest = master.prices, reply.x, 0, value

    def _promote(self, x: Floats, reply: Reply) -> None:
        """Hand the master, whole, the few resources that account for most of what it misses."""
        of_column = self.program.resource - SYSTEM
        missed = np.bincount(of_column, reply.reduced_cost * np.where(self._free, 0.0, x - reply.x))
        columns = np.bincount(of_column)
        for resource in (
            np.flatnonzero(missed[1:] > max(_LARGE_SHARE * missed.sum(), _NEGLIGIBLE_OF_GAP * self.best.allowance)) + 1
        ):
            if self._promoted_columns + columns[resource] <= _MOST_PROMOTED_COLUMNS:
                self._promoted_columns += columns[resource]
                self._free = self._free | (of_column == resource)

    def _solutions(self) -> list[Floats]:
        """What the master mixes: its last solution and the recent replies, less the parts that prices have left."""
        whole = _REPLIES_KEPT_WHOLE + self._rounds_at_centre
        last_master = None if self.master is None else self.master.x
        solutions = [*self.recent[-whole:], *(x for x in (self._centre_reply, last_master) if x is not None)]
        if len(self.recent) <= whole:
            return solutions
        program, latest = self.program, self.recent[-1]
        rows = np.pad(self.best_prices.rows, (0, len(program.coupling) - len(self.best_prices.rows)))
        reduced_cost = Prices(rows, self.best_prices.lazy).reduced_cost(program)
        earned = np.abs(program.cost - reduced_cost)
        for older in self.recent[:-whole]:
            differs = np.flatnonzero(older != latest)
            change, resource = (older - latest)[differs], program.resource[differs] - SYSTEM
            regret, at_stake = (
                np.bincount(resource, reduced_cost[differs] * change),
                np.bincount(resource, earned[differs] * np.abs(change)),
            )
            kept = differs[(regret <= _NEAR_PRICE * at_stake)[resource]]
            solutions.append(latest.copy())
            solutions[-1][kept] = older[kept]
        return solutions

    def _solve_master(self, seconds: float) -> Solution | None:
        """Solve it, and again, up to a few times, while it overloads many lazy rows that it did not have."""
        program, solutions = self.program.fixed(self.inactive, 0.0), self._solutions()
        for _ in range(_MOST_RESOLVES):
            if (solved := self._next.solved(program, self._by_column, solutions, self._free, seconds)) is None:
                return None
            self._next, master = solved
            self.master = replace(
                master, missed_rows=master.missed_rows + self._add_lazy_rows(master.x, thorough=False)
            )
            if self.master.missed_rows <= _FEW_MISSED_SHARE * program.lazy_count:
                break
        if self.adds_lazy_rows:
            self.best.size_up(master.x)
        return self.master

    def _add_lazy_rows(self, x: Floats, thorough: bool) -> int:
        lazy = self.program.lazy
        return lazy.add_violated(x, thorough) if lazy is not None and self.adds_lazy_rows else 0

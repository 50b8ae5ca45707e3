"""What the model knows that helps the search. None of it changes which solutions there are, or what they cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.program.program import ABSENT
from clearing.solve.incumbent import Appraisal
from clearing.solve.reduction import Reduction


@dataclass(frozen=True, eq=False)
class Substitutes:
    """The modes that need committing, with what tells whether one could stand in for another."""

    on: Ints
    """Columns, by mode and period, as are the next two."""
    enter: Ints
    leave: Ints
    day: Ints
    """By period, from 0."""
    size_mw: Floats
    full_load_price: Floats
    """$/MWh, no-load included."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """A guess at each resource's best reply. It is the best if it meets the resource's rows and costs `least_cost`."""

    x: Floats
    least_cost: Floats
    """By resource: no solution of its own rows costs less. NaN where there is no guess."""


Proposer = Callable[[Floats], Proposal]
"""Takes a cost for each variable."""


@dataclass(frozen=True, eq=False)
class Guidance:
    prices: Floats
    """A rough price for each row, to start from."""
    implied: sparse.csr_array
    at_least: Floats
    """Every solution has implied @ x >= at_least."""
    substitutes: Substitutes
    appraise: Callable[[Floats], Appraisal]
    proposer: Callable[[Floats, Floats], Proposer]
    """Takes the variables' lower and upper bounds."""

    def reduced(self, reduction: Reduction) -> "Guidance":
        """The same for the reduced program."""
        column = np.full(len(reduction.base) + 1, ABSENT)  # The extra cell keeps an absent column absent.
        column[reduction.columns] = np.arange(len(reduction.columns))
        units = self.substitutes

        def proposer(lower: Floats, upper: Floats) -> Proposer:
            of_whole = self.proposer(reduction.expand(lower), reduction.expand(upper))

            def propose(cost: Floats) -> Proposal:
                whole_cost = np.zeros(len(reduction.base))
                whole_cost[reduction.columns] = cost
                proposal = of_whole(whole_cost)
                return replace(proposal, x=proposal.x[reduction.columns])

            return propose

        return Guidance(
            prices=self.prices[reduction.rows],
            implied=self.implied[:, reduction.columns],
            at_least=self.at_least - self.implied @ reduction.base,
            substitutes=replace(units, on=column[units.on], enter=column[units.enter], leave=column[units.leave]),
            appraise=lambda x: self.appraise(reduction.expand(x)),
            proposer=proposer,
        )

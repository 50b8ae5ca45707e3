"""Hold the exact dispatch to the gap, where the search saw sloped curves only through their tangents."""

from dataclasses import dataclass, replace

from clearing.dispatch.commitment import Committed, commit_again
from clearing.dispatch.guidance import appraise
from clearing.dispatch.run import DispatchRun, dispatch_run
from clearing.results.gap import is_within_gap
from clearing.solve.search import Found

_MOST_SEARCHES = 8


@dataclass(frozen=True, eq=False)
class Dispatched:
    """A commitment with its dispatch run, and that run's exact cost."""

    committed: Committed
    run: DispatchRun
    cost: float
    supply_cost: float

    @classmethod
    def of(cls, committed: Committed) -> "Dispatched":
        model = committed.model
        assert committed.found.x is not None
        run = dispatch_run(model, committed.found.x)
        appraisal = appraise(model, run.x)
        cost = model.dispatch.objective(run.x) + appraisal.understated
        return cls(committed=committed, run=run, cost=cost, supply_cost=appraisal.supply_cost)

    @property
    def found(self) -> Found:
        return self.committed.found

    @property
    def is_proved(self) -> bool:
        return is_within_gap(self.cost, self.found.bound, self.supply_cost, self.committed.effort.gap)

    def bounded_by(self, search: Found) -> "Dispatched":
        """This commitment, with the bound and the status of another search."""
        return replace(self, committed=replace(self.committed, found=replace(search, x=self.found.x)))

    def or_cheaper(self, other: "Dispatched") -> "Dispatched":
        return other if other.cost < self.cost else self


def proved_dispatch(committed: Committed) -> Dispatched:
    """If the tangents hid too much, more are drawn at the exact awards and the search is repeated.

    That is outer approximation. It makes the bound exact for this commitment, so it ends once no new one comes up.
    """
    best = latest = Dispatched.of(committed)
    for _ in range(_MOST_SEARCHES):
        if best.found.status != "optimal" or best.is_proved or not committed.model.fleet.curves.slope.any():
            break
        output_mw = latest.committed.model.energy.output.value(latest.run.x)
        if (again := commit_again(latest.committed, output_mw)) is None:
            break
        bound, seconds = max(best.found.bound, again.found.bound), best.found.seconds + again.found.seconds
        latest = Dispatched.of(again)
        best = best.or_cheaper(latest).bounded_by(replace(again.found, bound=bound, seconds=seconds))
    return best

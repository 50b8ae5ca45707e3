"""Hands out the runs in order, as workers come free and as the days before them finish."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from clearing.reading import read
from clearing.study.chain import State, started_from
from clearing.study.job import Job, Outcome, Workers, failure
from clearing.study.journal import Journal, recall, record
from clearing.study.plan import Options, Run
from offersel import InputError


@dataclass(frozen=True)
class Finished:
    run: Run
    chained: bool
    """It began from the end of the case before it."""
    outcome: Outcome = Outcome()  # noqa: RUF009
    notes: tuple[str, ...] = ()
    resumed: bool = False


def conduct(runs: Sequence[Run], options: Options, chain: bool, out: Path, workers: Workers) -> Iterator[Finished]:
    """Each run as it finishes. After a failure, a chain goes on from the next case's own initial state."""
    journal, cached_read = Journal(out, options), lru_cache(maxsize=8)(read)
    placed = {(run.position, run.rules): run for run in runs}
    ready: deque[tuple[Run, State | None]] = deque((run, None) for run in runs if run.position == 1 or not chain)
    in_hand: dict[Run, tuple[Finished, Path]] = {}

    def begin(run: Run, state: State | None) -> Finished | None:
        """The run's end, if it needs no worker."""
        begun = Finished(run, chained=state is not None)
        try:
            case = cached_read(run.source, day=run.day)
            begun = replace(begun, notes=case.notes)
            case = case if state is None else started_from(case, state)
        except InputError as error:
            return replace(begun, outcome=failure(error))
        entry = journal.entry(case, run.rules)
        if outcome := recall(entry):
            return replace(begun, outcome=outcome, resumed=True)
        in_hand[run] = begun, entry
        workers.submit(run, Job({**case.tables, "settings": case.settings}, run.rules, options))
        return None

    def collect() -> Finished:
        run, outcome = workers.next_finished()
        begun, entry = in_hand.pop(run)
        record(entry, outcome)
        return replace(begun, outcome=outcome)

    while ready or in_hand:
        if finished := (begin(*ready.popleft()) if ready and workers.has_room() else collect()):
            if chain and (following := placed.get((finished.run.position + 1, finished.run.rules))):
                ready.append((following, finished.outcome.state))
            yield finished

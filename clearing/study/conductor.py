"""Hands out the runs in order, as workers come free and as the days before them finish."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from clearing.reading import read
from clearing.study.chain import State, started_from
from clearing.study.job import Job, Outcome, Workers, failure
from clearing.study.journal import Journal, recall, record
from clearing.study.plan import Options, Run
from offersel import InputError

_CASES_KEPT = 8
"""Cases that stay in memory, so that each is read once for all its rule sets."""


@dataclass(frozen=True)
class Finished:
    run: Run
    chained: bool
    """It began from the end of the case before it."""
    outcome: Outcome = field(default_factory=Outcome)
    notes: tuple[str, ...] = ()
    resumed: bool = False
    """An earlier command cleared it."""


def conduct(runs: Sequence[Run], options: Options, chain: bool, out: Path, workers: Workers) -> Iterator[Finished]:
    """Each run as it finishes. After a failure, a chain goes on from the next case's own initial state."""
    journal = Journal(out, options)
    cached_read = lru_cache(maxsize=_CASES_KEPT)(read)
    run_at = {(run.position, run.rules): run for run in runs}
    ready: deque[tuple[Run, State | None]] = deque((run, None) for run in runs if run.position == 1 or not chain)
    with_workers: dict[Run, tuple[Finished, Path]] = {}

    def begin(run: Run, state: State | None) -> Finished | None:
        """Give the run to a worker. If it has faults or is in the journal, it is finished at once instead."""
        begun = Finished(run=run, chained=state is not None)
        try:
            case = cached_read(run.source, day=run.day, warm_start=run.warm_start and state is None)
            begun = replace(begun, notes=case.notes)
            if state is not None:
                case = started_from(case, state)
        except InputError as error:
            return replace(begun, outcome=failure(error))
        entry = journal.entry(case, run.rules)
        if outcome := recall(entry):
            return replace(begun, outcome=outcome, resumed=True)
        with_workers[run] = begun, entry
        workers.submit(run, Job(tables={**case.tables, "settings": case.settings}, rules=run.rules, options=options))
        return None

    def collect() -> Finished:
        run, outcome = workers.next_finished()
        begun, entry = with_workers.pop(run)
        record(entry, outcome)
        return replace(begun, outcome=outcome)

    while ready or with_workers:
        finished = begin(*ready.popleft()) if ready and workers.has_room() else collect()
        if finished is None:
            continue
        following = run_at.get((finished.run.position + 1, finished.run.rules))
        if chain and following is not None:
            ready.append((following, finished.outcome.state))
        yield finished

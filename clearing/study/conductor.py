"""Hands out the runs in order, as workers come free and as the days before them finish."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from clearing.actuals import find_actuals
from clearing.case.actuals import merged_case
from clearing.reading import read
from clearing.study.chain import SavedState, started_from, without_initial_state
from clearing.study.job import Job, Outcome, Workers, failure
from clearing.study.journal import Journal, recall, record
from clearing.study.plan import Options, Run
from clearing.study.seams import Seam, seam_after
from offersel import InputError, Settings

_CASES_KEPT = 8
"""Cases that stay in memory, with their actuals, so that each is read once for all its rule sets."""


@dataclass(frozen=True)
class Finished:
    run: Run
    chained: bool
    """It began from the end of the case before it."""
    outcome: Outcome = field(default_factory=Outcome)
    notes: tuple[str, ...] = ()
    resumed: bool = False
    """An earlier command cleared it."""
    seam: Seam = field(default_factory=Seam)
    """How it meets the next case of a chain."""


def conduct(runs: Sequence[Run], options: Options, chain: bool, out: Path, workers: Workers) -> Iterator[Finished]:
    """Each run as it finishes. After a failure, a chain goes on from the next case's own initial state."""
    journal, jobs = Journal(out, options), _Jobs(options)
    run_at = {(run.position, run.rules): run for run in runs}
    following = {run: run_at.get((run.position + 1, run.rules)) if chain else None for run in runs}
    ready: deque[tuple[Run, Finished | None]] = deque((run, None) for run in runs if run.position == 1 or not chain)
    with_workers: dict[Run, tuple[Finished, Path]] = {}

    def begin(run: Run, before: Finished | None) -> Finished | None:
        """Give the run to a worker. If it has faults or is in the journal, it is finished at once instead."""
        state = None if before is None else before.outcome.state
        minutes_into_day = 0 if before is None or state is None else before.seam.next_minutes_into_day
        try:
            begun, job, digests = jobs.prepare(run, state, minutes_into_day, following[run])
        except InputError as error:
            return Finished(run=run, chained=state is not None, outcome=failure(error))
        entry = journal.entry(job, digests)
        if outcome := recall(entry):
            return replace(begun, outcome=outcome, resumed=True)
        with_workers[run] = begun, entry
        workers.submit(run, job)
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
        if (next_run := following[finished.run]) is not None:
            ready.append((next_run, finished))
        yield finished


class _Jobs:
    """Reads what each run needs, on the client."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._read = lru_cache(maxsize=_CASES_KEPT)(read)
        self._find_actuals = lru_cache(maxsize=_CASES_KEPT)(find_actuals)

    def prepare(
        self, run: Run, state: SavedState | None, minutes_into_day: int, following: Run | None
    ) -> tuple[Finished, Job, list[str]]:
        """The run as it begins, its job, and the digest of each market's case. Raises `InputError`."""
        as_read = self._read(run.source, day=run.day, warm_start=run.warm_start and state is None)
        markets = [as_read if state is None else started_from(as_read, state, minutes_into_day)]
        actuals = None
        if run.real_time is not None:
            actuals = self._find_actuals(as_read, run.actuals, run.real_time.seed)
            actuals = actuals if state is None else without_initial_state(actuals)
            markets.append(merged_case(markets[0], actuals))
        seam = Seam()
        if following is not None:
            seam = seam_after(markets[-1].settings, self._settings_of(following), minutes_into_day)
        job = Job(
            tables={**markets[0].tables, "settings": markets[0].settings},
            rules=run.rules,
            options=self._options,
            handover=seam.handover,
            real_time=run.real_time,
            actuals=actuals,
        )
        begun = Finished(run=run, chained=state is not None, notes=as_read.notes, seam=seam)
        return begun, job, [market.digest for market in markets]

    def _settings_of(self, run: Run | None) -> Settings | None:
        """None also for a case with faults, which are reported when its turn comes."""
        with suppress(InputError):
            return None if run is None else self._read(run.source, day=run.day, warm_start=False).settings
        return None

"""One run as a worker sees it. It holds the case's tables, so a worker needs none of the client's files."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any, Protocol

from clearing.case.actuals import Actuals, merged_case
from clearing.errors import NoSolutionError
from clearing.market.day import clear
from clearing.market.real_time import RealTime, simulate
from clearing.reading import read
from clearing.study.chain import SavedState, end_state
from clearing.study.plan import Options
from clearing.study.seams import Handover
from offersel import InputError, Rules
from offersel.tables.limits import SizeFault

VERSION = version("offersel")


@dataclass(frozen=True, eq=False)
class Job:
    tables: Mapping[str, Any]
    rules: Rules
    options: Options
    version: str = VERSION
    handover: Handover = field(default_factory=Handover)
    real_time: RealTime | None = None
    actuals: Actuals | None = None


@dataclass(frozen=True)
class Outcome:
    summary: Mapping[str, Any] = field(default_factory=dict)
    state: SavedState | None = None
    """How the case ended, unless it failed."""
    error: str | None = None
    is_too_large: bool = False
    """It was refused as past a stated limit."""


class Workers(Protocol):
    """Local processes or a cluster."""

    def has_room(self) -> bool: ...

    def submit(self, key: Hashable, job: Job) -> None: ...

    def next_finished(self) -> tuple[Any, Outcome]:
        """Wait for any submitted job, and give its key."""

    def close(self) -> None: ...


def work(job: Job) -> Outcome:
    """Whatever goes wrong is part of the outcome, so that one bad day cannot end the study."""
    if job.version != VERSION:
        return Outcome(error=f"The worker has offersel {VERSION} and the client {job.version}. Install one version.")
    try:
        case = read(job.tables)
        if job.real_time is None:
            result = clear(case, rules=job.rules, **asdict(job.options))
        else:
            result = simulate(case, job.actuals, rules=job.rules, **asdict(job.real_time), **asdict(job.options))
        if problems := result.summary["problems"]:
            return Outcome(summary=result.summary, error=f"Verification failed: {problems[0]}")
        lived = case if job.actuals is None else merged_case(case, job.actuals)
        return Outcome(summary=result.summary, state=end_state(lived, result, job.handover))
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    if isinstance(error, InputError):
        more = len(error.faults) - 1
        return Outcome(
            error=f"{error.faults[0]}" + (f" (And {more:,} more.)" if more else ""),
            is_too_large=any(isinstance(fault, SizeFault) for fault in error.faults),
        )
    if isinstance(error, NoSolutionError):
        return Outcome(error=str(error))
    return Outcome(error=f"{type(error).__name__}: {error}")

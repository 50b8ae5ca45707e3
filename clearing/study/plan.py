"""What a study is asked to clear."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import cycle
from pathlib import Path

from clearing.dispatch.effort import checked_effort
from clearing.formats.rts_gmlc import source_folder
from clearing.market.real_time import RealTime
from clearing.pricing.runs import Pricing
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from offersel import RULE_SETS, Fault, InputError, Rules
from offersel.ui.terminal import count


@dataclass(frozen=True)
class Options:
    """Those of `clear`, for every run."""

    emergency: bool | None
    solver: Solver
    gap: float
    time_limit_seconds: float | None
    threads: int | None = None
    pricing: Pricing = "marginal"

    def __post_init__(self) -> None:
        """Refuse what a clearing would, before any is started."""
        clock = Clock() if self.time_limit_seconds is None else Clock(self.time_limit_seconds)
        checked_effort(self.solver, self.gap, clock, self.threads)


@dataclass(frozen=True)
class Run:
    """One case, or one day of an RTS-GMLC folder, under one rule set. `position` counts the cases from 1."""

    position: int
    source: Path
    day: date | None
    rules: Rules
    warm_start: bool = False
    real_time: RealTime | None = None
    """None for the day-ahead market alone."""
    actuals: Path | None = None

    @property
    def case_name(self) -> str:
        return f"{self.source} {self.day}" if self.day else str(self.source)

    def __str__(self) -> str:
        return f"{self.case_name} under {self.rules}"


def plan(
    sources: Sequence[Path],
    first: date | None,
    last: date | None,
    rule_sets: Sequence[str],
    *,
    warm_start: bool = False,
    real_time: RealTime | None = None,
    actuals: Sequence[Path] = (),
) -> list[Run]:
    """The runs in the order of study.csv. An RTS-GMLC folder gives a case for each day from `first` to `last`.

    `actuals` has one path for every source, or one for them all, or none.
    """
    faults = [
        Fault("there is no such file or folder. Check the path.", str(s))
        for s in (*sources, *actuals)
        if not os.path.exists(s)
    ]
    known = list(RULE_SETS)
    faults += (Fault(f"There is no rule set {r}. Use one of {', '.join(known)}.") for r in rule_sets if r not in known)
    dated = [source for source in sources if os.path.isdir(source) and source_folder(source)]
    days: list[date | None] = []
    if first and last:
        days += (first + timedelta(days=offset) for offset in range((last - first).days + 1))
        if not days:
            faults.append(Fault(f"--to {last} is before --from {first}. Swap them."))
    elif dated:
        cure = "Give both --from and --to, such as --from 2020-07-01 --to 2020-07-31."
        faults.append(Fault(f"an RTS-GMLC folder holds many days. {cure}", str(dated[0])))
    if (first or last) and not dated and not faults:
        faults.append(Fault("--from and --to pick days of an RTS-GMLC folder, and no case is one. Leave them out."))
    if len(actuals) not in (0, 1, len(sources)):
        given = f"--actuals is given {len(actuals)} times, for {count(len(sources), 'case')}."
        faults.append(Fault(f"{given} Give it once for all, or once for each in the same order."))
    if faults:
        raise InputError(faults)
    paired = zip(sources, cycle(actuals or [None]))
    cases = [
        (source, its_actuals, day) for source, its_actuals in paired for day in (days if source in dated else [None])
    ]
    return [
        Run(
            position=position,
            source=source,
            day=day,
            rules=rules,
            warm_start=warm_start,
            real_time=real_time,
            actuals=its_actuals,
        )
        for position, (source, its_actuals, day) in enumerate(cases, start=1)
        for rules in dict.fromkeys(rule_sets or known)
    ]

"""What a study is asked to clear."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from clearing.dispatch.effort import checked_effort
from clearing.formats.rts_gmlc import source_folder
from clearing.pricing.runs import Pricing
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from offersel import RULE_SETS, Fault, InputError, Rules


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

    def __str__(self) -> str:
        return f"{self.source}{f' {self.day}' if self.day else ''} under {self.rules}"


def plan(
    sources: Sequence[Path],
    first: date | None,
    last: date | None,
    rule_sets: Sequence[str],
    *,
    warm_start: bool = False,
) -> list[Run]:
    """The runs in the order of study.csv. An RTS-GMLC folder gives a case for each day from `first` to `last`."""
    faults = [
        Fault("there is no such file or folder. Check the path.", str(s)) for s in sources if not os.path.exists(s)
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
    if faults:
        raise InputError(faults)
    cases = [(source, day) for source in sources for day in (days if source in dated else [None])]
    return [
        Run(position=position, source=source, day=day, rules=rules, warm_start=warm_start)
        for position, (source, day) in enumerate(cases, start=1)
        for rules in dict.fromkeys(rule_sets or known)
    ]

"""The finished runs of a study, each in a file named after everything that decided its result."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

from clearing.results.result import CHECKS
from clearing.study.job import VERSION, Job, Outcome
from clearing.study.plan import Options
from clearing.study.seams import Handover
from offersel.files.writing.publishing import publish_file

JOURNAL = ".offersel-runs"


class Journal:
    def __init__(self, out: Path, options: Options) -> None:
        self._folder = out / JOURNAL
        self._terms = [asdict(replace(options, threads=None)), VERSION, CHECKS, version("ortools")]

    def entry(self, job: Job, digests: Sequence[str]) -> Path:
        """`digests` are of the day-ahead case and of any real-time one.

        A chained case holds the state that it starts from, so a change to an earlier day shows in its digest.
        What earlier releases did not know is named only where it applies, so that their entries are still found.
        """
        terms = [*digests, job.rules, *self._terms]
        if job.real_time is not None:
            terms.append(asdict(job.real_time))
        if job.handover != Handover():
            terms.append(asdict(job.handover))
        stamp = hashlib.sha256(json.dumps(terms).encode()).hexdigest()
        return self._folder / f"{stamp[:32]}.json"


def recall(entry: Path) -> Outcome | None:
    """None if the entry is missing or damaged, so that the run is cleared again."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        saved = json.loads(entry.read_bytes())
        return Outcome(summary=saved["summary"], state=saved["state"])
    return None


def record(entry: Path, outcome: Outcome) -> None:
    """A failure is not kept, so that it is tried again."""
    if outcome.error is None:
        publish_file(entry, lambda path: path.write_text(json.dumps(asdict(outcome))))

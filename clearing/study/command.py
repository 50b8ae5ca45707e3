"""`clearing study`, from the plan to the files."""

import os
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import polars as pl

from clearing.study.cluster import Cluster, ClusterLostError
from clearing.study.conductor import Finished, conduct
from clearing.study.job import Workers
from clearing.study.plan import Options, Run
from clearing.study.processes import Processes
from clearing.study.report import study_page
from clearing.study.table import FAILED, changes_in_words, study_table, totals, totals_in_real_time
from offersel import Fault, InputError
from offersel.files.writing.output import write_tables
from offersel.files.writing.publishing import check_folder, publish_folder
from offersel.ui.pages import REPORT
from offersel.ui.terminal import count, say, say_notes, table_text

_STUDY = "study"
_RESUME = "The finished runs are kept. Run the same command again to go on."
_progress = partial(say, error=True)


def run_study(
    runs: Sequence[Run], options: Options, out: Path, *, chain: bool, workers: int | None, scheduler: str | None
) -> int:
    """Clear what an earlier study in `out` has not, and write the files.

    Returns the exit status: 2 if a case was too large, else 1 if a run failed.
    """
    if out.suffix.lower() == ".xlsx":
        raise InputError([Fault("a study is a folder, not a workbook. Give --out a folder.", str(out))])
    sources = list(dict.fromkeys(path for run in runs for path in (run.source, run.actuals) if path is not None))
    check_out = partial(check_folder, out, _STUDY, (_STUDY, REPORT), sources)
    check_out()
    most_at_once = sum(run.position == 1 or not chain for run in runs)
    finished: dict[Run, Finished] = {}
    try:
        with closing(_workers(workers, scheduler, most_at_once)) as pool:
            _progress(f"Clearing {count(runs[-1].position, 'case')} in {count(len(runs), 'run')}.")
            for each in conduct(runs, options, chain, out, pool):
                finished[each.run] = each
                _progress(f"[{len(finished)}/{len(runs)}] {each.run}: {_verdict(each)}")
    except ClusterLostError as error:
        _progress(f"{error}\n{_RESUME}")
        return 1
    except KeyboardInterrupt:
        _progress(f"Stopped. {_RESUME}")
        raise

    check_out()  # Again, since a study can take hours.
    _publish([finished[run] for run in runs], out, chain)
    failures = [each.outcome for each in finished.values() if each.outcome.error is not None]
    return max((2 if outcome.is_too_large else 1 for outcome in failures), default=0)


def _publish(finished: Sequence[Finished], out: Path, chain: bool) -> None:
    """Write the files, and print the totals."""
    study = study_table(finished)
    notes = list(dict.fromkeys(note for each in finished for note in _notes(each)))
    warnings = [*_warnings(study, chain), *_seam_warnings(finished)]

    def fill(folder: Path) -> None:
        write_tables(folder, {_STUDY: study}, "csv")
        (folder / REPORT).write_bytes(study_page(study, warnings, notes).html().encode())

    publish_folder(out, _STUDY, fill)
    say_notes(notes)
    if (sums := totals(study)).height:
        say(table_text(sums.drop("offered_cost", "cost_based_cost", "shortage_mwh", "seconds")) + "\n")
    if (sums := totals_in_real_time(study)).height:
        say(f"In real time:\n{table_text(sums)}\n")
    for sentence in changes_in_words(study):
        say(sentence)
    resumed = sum(each.resumed for each in finished)
    say(f"Wrote {out / _STUDY}.csv and {REPORT}: {count(len(finished), 'run')}, {resumed:,} of them done earlier.")
    for warning in warnings:
        _progress(f"warning: {warning}")


def _notes(finished: Finished) -> list[str]:
    summary = finished.outcome.summary
    notes = [*finished.notes, *summary.get("notes", ()), *summary.get("real_time", {}).get("notes", ())]
    if finished.seam.handover.periods is not None:
        notes.append("Where cases overlap, the earlier one looks ahead. Its figures include those periods too.")
    return notes


def _seam_warnings(finished: Sequence[Finished]) -> list[str]:
    """Once for each seam, whatever the number of rule sets."""
    names = {each.run.position: each.run.case_name for each in finished}
    warned = {each.run.position + 1: each.seam.warning for each in finished if each.seam.warning}
    return [f"Case {position} ({names[position]}) {warning}" for position, warning in warned.items()]


def _workers(workers: int | None, scheduler: str | None, most_at_once: int) -> Workers:
    if scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return Processes(min(workers or cores or 1, most_at_once))
    if workers is not None:
        raise InputError([Fault("--workers counts local processes, and a cluster has its own. Leave one option out.")])
    return Cluster(scheduler, _progress)


def _verdict(finished: Finished) -> str:
    summary = finished.outcome.summary
    if finished.outcome.error is not None:
        return f"{FAILED}. {finished.outcome.error}"
    when = "done earlier" if finished.resumed else f"{summary['seconds']:.1f} s"
    return f"{summary['status']}, ${summary['objective']:,.2f}, {when}"


def _warnings(study: pl.DataFrame, chain: bool) -> list[str]:
    restarted = (pl.col("position") > 1) & ~pl.col("chained") & chain
    imbalanced = pl.sum_horizontal("shortage_mwh", "surplus_mwh") > 0
    conditions = {
        "failed. The error column says why. Running the study again retries them.": pl.col("status") == FAILED,
        "followed a failure, and began from the case's own initial state.": restarted,
        "ended before proving the requested gap.": ~pl.col("status").is_in(["optimal", FAILED]),
        "had a shortage or surplus, whose penalty is in the objective.": imbalanced,
    }
    if "rt_failed_intervals" in study.columns:
        conditions["had intervals that failed in real time."] = pl.col("rt_failed_intervals") > 0
        conditions["had a shortage in real time."] = pl.col("rt_shortage_mwh") > 0
    counts = {text: study.filter(condition).height for text, condition in conditions.items()}
    return [f"{number:,} of {count(study.height, 'run')} {text}" for text, number in counts.items() if number]

"""Change the code one operator or number at a time, and list the changes that no test notices.

python -m tests.mutation                                      # the rules, mitigation, pricing and settlement
python -m tests.mutation clearing/pricing --sample 50
python -m tests.mutation offersel/rules/markup.py:40-60 --tests tests/offersel/rules/test_markup.py
python -m tests.mutation --journal out/mutants.jsonl --seconds 3  # and again, to go on with those that are left
python -m tests.mutation --journal out/mutants.jsonl --recheck    # after a change: each one's last killer goes first

A survivor that changes nothing that the manual promises goes in equivalent.toml, with the reason.
It needs a system with `fork`.
"""

import argparse
import os
import random
import sys
import tempfile
import time
import tomllib
from collections import Counter
from pathlib import Path

from tests.mutation.journal import CRASH, Journal
from tests.mutation.mutants import mutants_of
from tests.mutation.running import Trials, run_in_a_fork

NEAR_TESTS = {
    "offersel/rules": "tests/offersel/rules",
    "clearing/mitigation": "tests/clearing/mitigation",
    "clearing/pricing": "tests/clearing/pricing",
    "clearing/settlement": "tests/clearing/settlement",
}
FAR_TESTS = (
    "tests/test_examples.py",
    "tests/test_stated_limits.py",
    "tests/offersel/test_month.py",
    "tests/clearing/grid/test_losses.py",
    "tests/clearing/market/test_earnings.py",
)


def wanted_mutants(target):
    """Those of a folder, a file, or a file's lines, as in `markup.py:12,40-60`."""
    name, _, lines = target.partition(":")
    spans = [[int(line) for line in span.split("-")] for span in lines.split(",") if span]
    for path in sorted(Path(name).rglob("*.py")) if Path(name).is_dir() else [Path(name)]:
        for mutant in mutants_of(path):
            if not spans or any(span[0] <= mutant.line <= span[-1] for span in spans):
                yield mutant


def equivalents():
    """The names of the mutants that are known to change nothing that matters."""
    groups = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text(encoding="utf-8"))["group"]
    return {name for group in groups for name in group["mutants"]}


def near_tests(path):
    return tuple(tests for folder, tests in NEAR_TESTS.items() if path.is_relative_to(folder))


def run(mutants, paths, options, journal_file):
    """One process tries them all. If a mutant ends it, another goes on from the next."""
    deadline = time.time() + 60 * options.minutes
    Journal(journal_file).record(sitting=time.time())
    status, crashes = -1, -1
    while status != 0:
        journal = Journal(journal_file)
        crashes, earlier_crashes = [journal.killers[name] for name in journal.untried].count(CRASH), crashes
        if crashes == earlier_crashes:
            sys.exit("The run has stopped for the reason above.")
        trials = Trials(
            mutants,
            journal,
            paths=paths,
            near=near_tests,
            seconds_each=options.seconds,
            deadline=deadline,
            recheck=options.recheck,
        )
        status = run_in_a_fork(trials, options.tests)


def report(mutants, journal, known):
    outcomes = Counter()
    for mutant in sorted(mutants, key=lambda mutant: (mutant.path, mutant.span)):
        if journal.killers.get(mutant.name):
            outcome = "killed"
        elif mutant.name in known:
            outcome = "equivalent"
        elif mutant.name not in journal.killers:
            outcome = "not tried"
        else:
            outcome = "survived" if journal.untried.get(mutant.name) == 0 else "undecided"
            print(f"{outcome} at line {mutant.line}: {mutant.name}")
        outcomes[outcome] += 1
    counts = ", ".join(f"{number} {outcome}" for outcome, number in outcomes.most_common())
    print(f"{len(mutants)} mutants in {sum(os.times()[:4]):.0f} CPU s: {counts}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", default=list(NEAR_TESTS), help="folders, files, or FILE:LINES")
    parser.add_argument("--tests", nargs="+", default=[*NEAR_TESTS.values(), *FAR_TESTS], help="the tests to run")
    parser.add_argument("--sample", type=int, help="try only so many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="stop after this long")
    parser.add_argument(
        "--seconds", type=float, default=float("inf"), help="leave a mutant undecided after this much CPU time"
    )
    parser.add_argument("--journal", type=Path, help="keep the outcomes in this file, and go on from those in it")
    parser.add_argument("--recheck", action="store_true", help="try again those that the journal has as killed")
    parser.add_argument("--list", action="store_true", help="print the mutants, and run nothing")
    options = parser.parse_args()
    every = [mutant for target in options.targets for mutant in wanted_mutants(target)]
    drawn = random.Random(options.seed).sample(every, options.sample) if options.sample else every
    if options.list:
        print("\n".join(mutant.name for mutant in drawn))
        return
    # All the usual files are surveyed, so that a journal's survey serves whichever of them is the target.
    usual = {path for folder in NEAR_TESTS for path in Path(folder).rglob("*.py")}
    known, paths = equivalents(), sorted(usual | {mutant.path for mutant in every})
    with tempfile.TemporaryDirectory() as folder:
        journal_file = options.journal or Path(folder) / "journal"
        journal_file.parent.mkdir(parents=True, exist_ok=True)
        run([mutant for mutant in drawn if mutant.name not in known], paths, options, journal_file)
        report(drawn, Journal(journal_file), known)


if __name__ == "__main__":
    main()

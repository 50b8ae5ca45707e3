"""A pytest plugin that tries mutants, one after another, in the process that collected the tests."""

import hashlib
import os
import signal
import sys
import time
from collections import defaultdict
from contextlib import ExitStack

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.afresh import first_failure
from tests.mutation.ranking import Ranking
from tests.mutation.remembering import Memory
from tests.mutation.survey import marking
from tests.mutation.swapping import swapped

_STALLED_SECONDS = 900
_SPARE_CPU_SECONDS, _TIMES_SLOWER = 3, 5
_KILLS_BETWEEN_CHECKS = 20
_NO_STATEMENT = "none"
"""A test that runs no statement may still read a constant."""


class Trials:
    def __init__(self, mutants, journal, *, paths, near, seconds_each, deadline, recheck):
        """`paths` are the files to survey, and `near` gives the folder of tests that a file's own are in."""
        self.mutants, self.journal, self.paths, self.near = mutants, journal, paths, near
        self.seconds_each, self.deadline, self.recheck = seconds_each, deadline, recheck
        self.memory = Memory()
        self.sources = _fingerprint(b"".join(path.read_bytes() for path in paths))
        self.reached, self.reached_by_fixture = set(), {}

    def pytest_runtestloop(self, session):
        if session.testsfailed or not session.items:
            pytest.exit("There are no tests, or they cannot be collected.")
        self.session = session
        self.items = {_name(item): item for item in session.items}
        ours = ("tests.", *(".".join(path.with_suffix("").parts) for path in self.paths))
        modules = [module for name, module in sys.modules.items() if name.startswith(ours)]
        things = [thing for module in modules for thing in vars(module).values()]
        self.caches = {thing for thing in things if callable(thing) and hasattr(thing, "cache_info")}
        self._survey()
        self._forget()
        self.surveys = {name: self.journal.surveys[name, self.sources] for name in self.items}
        self.reaching = defaultdict(set)
        for name, survey in self.surveys.items():
            for statement in survey["statements"]:
                self.reaching[statement].add(name)
                self.reaching[statement.partition(":")[0]].add(name)
        self.ranking = Ranking(self.surveys, self.near)
        for mutant in self.mutants:
            self.ranking.learn(mutant, self.journal.passed[mutant.name], self.journal.killers.get(mutant.name))
        self._try_all()
        return True

    def _try_all(self):
        kills = 0
        for mutant in self.mutants:
            if time.time() > self.deadline:
                break
            if mutant.name in self.journal.untried or (self.journal.killers.get(mutant.name) and not self.recheck):
                continue
            if (killer := self._try(mutant)) in self.items:
                kills += 1
                if kills % _KILLS_BETWEEN_CHECKS == 0 and not self._passes(killer, None):
                    pytest.exit(f"{killer} now fails with no mutant in place, so one has left something behind.")
                self._forget()
            elif not killer and mutant.statement is None and not self.journal.untried[mutant.name]:
                self._try_afresh(mutant)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        """What a shared fixture runs counts for every test that uses it."""
        before = set(self.reached)
        self.reached.clear()
        try:
            return (yield)
        finally:
            self.reached_by_fixture[fixturedef] = set(self.reached)
            self.reached |= before

    def _survey(self):
        names = [name for name in self.items if (name, self.sources) not in self.journal.surveys]
        with marking(self.paths, self.reached):
            for name, following in zip(names, [*names[1:], None], strict=False):
                self.reached.clear()
                self._clear_caches()  # A test reaches all that went into a result that an earlier one cached.
                began = time.process_time()
                if not (passes := self._passes(name, following)):
                    print(f"{name} fails with no mutant in place, and is left out.", flush=True)
                for definitions in self.items[name]._fixtureinfo.name2fixturedefs.values():
                    self.reached |= self.reached_by_fixture.get(definitions[-1], set())
                seconds = round(time.process_time() - began, 3)
                statements = (sorted(self.reached) or [_NO_STATEMENT]) if passes else []
                self.journal.record(test=name, sources=self.sources, seconds=seconds, statements=statements)

    def _passes(self, name, following):
        """Fixtures that the `following` test does not share are torn down."""
        reports = runtestprotocol(self.items[name], log=False, nextitem=self.items.get(following))
        return not any(report.failed for report in reports)

    def _forget(self):
        """No fixture or cached result may pass from one version of the code to another."""
        self.session._setupstate.teardown_exact(None)
        self._clear_caches()

    def _clear_caches(self):
        for cached in self.caches:
            cached.cache_clear()

    def _reaching(self, mutant):
        file = mutant.path.as_posix()
        if mutant.statement is None:
            return (self.reaching[file] or set().union(*self.reaching.values())) | self.reaching[_NO_STATEMENT]
        return self.reaching[f"{file}:{mutant.statement}"]

    def _in_order(self, mutant):
        """The tests that reach it and have not been tried. One that killed it before comes first."""
        passed = self.journal.passed[mutant.name]
        earlier_killer = _without_fingerprint(self.journal.killers.get(mutant.name) or "")
        order = self.ranking.in_order(mutant, self._reaching(mutant) - passed, passed)
        return sorted(order, key=lambda name: _without_fingerprint(name) != earlier_killer)

    def _try(self, mutant):
        """Record and return the first test to fail, if any does."""
        order, passed, killer, began = self._in_order(mutant), [], None, time.process_time()
        self.journal.record(begun=mutant.name)
        with ExitStack() as stack:
            stack.enter_context(self.memory.sparing(mutant.path))
            try:
                stack.enter_context(swapped(mutant.path, mutant.source(), constants_too=mutant.statement is None))
            except Exception:
                killer = "the import"
            stack.callback(_end_process_after, 0, 0)
            while not killer and order and time.process_time() - began < self.seconds_each:
                name = order.pop(0)
                survey, test_began = self.surveys[name], time.process_time()
                _end_process_after(_SPARE_CPU_SECONDS + _TIMES_SLOWER * survey["seconds"], _STALLED_SECONDS)
                if self._passes(name, next(iter(order), None)):
                    passed.append(name)
                    survey["seconds"] = time.process_time() - test_began  # The survey may have shared a fixture.
                else:
                    killer = name
            self._forget()
        seconds = round(time.process_time() - began, 2)
        self.journal.record(mutant=mutant.name, killer=killer, passed=passed, untried=len(order), seconds=seconds)
        self.ranking.learn(mutant, passed, killer)
        return killer

    def _try_afresh(self, mutant):
        """A swap does not reach what was built on import, so such a survivor has not yet had a fair trial."""
        names = {_without_fingerprint(name): name for name in self.ranking.in_order(mutant, self._reaching(mutant), ())}
        if names and (failed := first_failure(mutant.path, mutant.source(), names, _STALLED_SECONDS)):
            self.journal.record(mutant=mutant.name, killer=names.get(failed, "the import"), passed=[], untried=0)


def _end_process_after(cpu_seconds, seconds):
    """A mutant may loop for ever. Zero calls it off."""
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    signal.alarm(seconds)


def _name(item):
    """A test whose file has been edited is another test."""
    return f"{item.nodeid} {_fingerprint(item.path.read_bytes())}"


def _without_fingerprint(name):
    return name.rpartition(" ")[0]


def _fingerprint(text):
    return hashlib.sha256(text).hexdigest()[:6]


def run_in_a_fork(trials, tests):
    """pytest's exit status, or minus the signal that ended the process."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
            import hypothesis

            hypothesis.settings.register_profile("no shrinking", phases=["explicit", "generate"])
            hypothesis.settings.load_profile("no shrinking")
            quietly = "-qq", "--tb=no", "--disable-warnings", "-p", "no:cacheprovider"
            status = pytest.main([*quietly, "-m", "not slow", *tests], [trials])
        finally:
            sys.stdout.flush()
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

"""What has been tried so far, a line for each fact, so that a crash or a second sitting loses nothing."""

import json
from collections import defaultdict

CRASH = "a crash or the time limit"


class Journal:
    def __init__(self, path):
        self.path = path
        self.surveys = {}
        """By test and the sources' fingerprint: its CPU `seconds`, and the `statements` that it runs."""
        self.killers = {}
        self.passed = defaultdict(set)
        """By mutant: the tests that did not notice it."""
        self.untried = {}
        """By mutant of this sitting: how many of the tests that reach it have not been run on it."""
        for line in path.read_text().splitlines() if path.exists() else ():
            self._note(json.loads(line))

    def record(self, **fact):
        with self.path.open("a") as file:
            file.write(json.dumps(fact) + "\n")
        self._note(fact)

    def _note(self, fact):
        match fact:
            case {"test": test, "sources": sources}:
                self.surveys[test, sources] = fact
            case {"begun": mutant}:
                self.killers[mutant], self.untried[mutant] = CRASH, 0  # Unless its outcome follows.
            case {"mutant": mutant, "killer": killer, "passed": passed}:
                self.passed[mutant].update(passed)
                self.killers[mutant] = killer
                self.untried[mutant] = fact["untried"]
            case {"sitting": _}:
                self.untried = {}

"""What the tests of studies share."""

from collections import deque
from contextlib import contextmanager
from unittest import mock

import polars as pl

from clearing.study.job import work
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"


class Inline:
    """Workers that are this process, which saves starting any."""

    def __init__(self):
        self.waiting, self.solved = deque(), []

    def has_room(self):
        return not self.waiting

    def submit(self, key, job):
        self.waiting.append((key, job))

    def next_finished(self):
        run, job = self.waiting.popleft()
        self.solved.append(run.position)
        return run, work(job)

    def close(self):
        pass


@contextmanager
def inline():
    """Gives the positions of the cases that get solved."""
    workers = Inline()
    with mock.patch("clearing.study.command.Processes", return_value=workers):
        yield workers.solved


def study(out, *words):
    """The command's ending, and study.csv if there is one."""
    done = command("clearing", "study", *words, "--out", out)
    return done, pl.read_csv(out / "study.csv") if (out / "study.csv").exists() else None

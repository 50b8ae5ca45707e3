"""Half the time of a small clearing goes on steps that the mutant cannot change. Each is done once for its input."""

import hashlib
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from unittest import mock

from tests.support import FIXTURES

_TIMES = ("seconds", "search_seconds")


class Memory:
    def __init__(self):
        self._read, self._books, self._selections, self._verifications = {}, set(), {}, {}

    @contextmanager
    def sparing(self, path):
        """While the file at `path` is mutated. The readers use none of the rules, and `verify` none of the clearing."""
        steps = []
        if path.is_relative_to("offersel/rules") or _follows_selection(path):
            steps += [("offersel", "read", self._reading), ("clearing", "read", self._reading)]
        if _follows_selection(path):
            steps += [("offersel", "select", self._selecting), ("clearing.market.day", "verify", self._verifying)]
        with ExitStack() as stack:
            for module, name, remembering in steps:
                owner = import_module(module)
                stack.enter_context(mock.patch.object(owner, name, remembering(getattr(owner, name))))
            yield

    def _reading(self, read):
        def remembered(*sources, **options):
            """Only fixtures and rows that a test wrote: a file may change, and a frame's repr is not all of it."""
            key = read, repr(sources)
            if options or not all(map(_stays_the_same, sources)) or "shape: (" in key[1]:
                return read(*sources, **options)
            if key not in self._read:
                self._read[key] = case = read(*sources)
                self._books.add(id(getattr(case, "book", case)))
            return self._read[key]

        return remembered

    def _selecting(self, select):
        def remembered(book, **options):
            if id(book) not in self._books:
                return select(book, **options)
            if (key := (id(book), repr(options))) not in self._selections:
                self._selections[key] = select(book, **options)
            return self._selections[key]

        return remembered

    def _verifying(self, verify):
        def remembered(case, result):
            """A mutant that changes no cell of the result gets the same answer."""
            figures = {name: figure for name, figure in result.summary.items() if name not in _TIMES}
            cells = [(name, table.schema, table.rows()) for name, table in result.tables.items()]
            key = hashlib.sha256(repr((case.digest, figures, cells)).encode()).digest()
            if key not in self._verifications:
                self._verifications[key] = verify(case, result)
            return self._verifications[key]

        return remembered


def _follows_selection(path):
    return any(path.is_relative_to(f"clearing/{folder}") for folder in ("mitigation", "pricing", "settlement"))


def _stays_the_same(source):
    return isinstance(source, dict | list) or (isinstance(source, Path) and source.is_relative_to(FIXTURES))

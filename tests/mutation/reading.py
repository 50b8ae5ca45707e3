"""Reading a small case takes as long as screening it, so it is done once where the readers are not being changed."""

from contextlib import ExitStack, contextmanager
from importlib import import_module
from unittest import mock


@contextmanager
def reading_once():
    with ExitStack() as stack:
        for package in map(import_module, ("offersel", "clearing")):
            stack.enter_context(mock.patch.object(package, "read", _remembering(package.read)))
        yield


def _remembering(read):
    known = {}

    def remembered(*sources, **options):
        """Only rows that a test wrote down: a file may have changed, and a frame's repr is not all of it."""
        key = repr(sources)
        if options or not all(isinstance(source, dict | list) for source in sources) or "shape: (" in key:
            return read(*sources, **options)
        if key not in known:
            known[key] = read(*sources)
        return known[key]

    return remembered

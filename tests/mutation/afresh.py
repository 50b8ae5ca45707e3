"""Try a mutant in a new process, where all that is built from it on import follows, such as a row model's bounds."""

import subprocess
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest

_FAILED = "first failure: "


def first_failure(path, source, tests, seconds):
    """The first of these tests, or of their files, to fail with this source in the place of the file at `path`."""
    words = [sys.executable, "-m", __name__, path, *tests]
    done = subprocess.run(words, input=source, capture_output=True, timeout=seconds, check=False)
    _, failed, rest = done.stdout.decode().partition(_FAILED)
    if done.returncode and not failed:
        raise RuntimeError(f"The tests did not run in a new process:\n{(done.stdout + done.stderr).decode()}")
    return rest.splitlines()[0] if failed else None


class _Failures:
    def pytest_runtest_logreport(self, report):
        if report.failed:
            print(f"\n{_FAILED}{report.nodeid}")

    pytest_collectreport = pytest_runtest_logreport


def main():
    (path, *tests), source, get_code = sys.argv[1:], sys.stdin.buffer.read(), SourceFileLoader.get_code

    def mutated(loader, name):
        """No bytecode is read or written for the mutant."""
        if Path(loader.path).samefile(path):
            return compile(source, loader.path, "exec", dont_inherit=True)
        return get_code(loader, name)

    SourceFileLoader.get_code = mutated
    sys.exit(pytest.main(["-qq", "-x", "--tb=no", "-p", "no:cacheprovider", *tests], [_Failures()]))


if __name__ == "__main__":
    main()

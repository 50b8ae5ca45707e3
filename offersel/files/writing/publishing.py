"""Puts output in place whole or not at all, and replaces only what an earlier run wrote and nobody has changed."""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from offersel.files.folders import PENDING, table_stem
from offersel.files.reading.words import heading_key
from offersel.tables.faults import Fault, InputError, refusal

MANIFEST = ".offersel.json"
"""In each folder that we write: the kind of output, and the SHA-256 of each file."""

_ELSEWHERE = "Move or delete it, or write somewhere else."
_DRAFT = ".offersel-draft-"
"""Begins the name of a hidden folder in which output is made before it is put in place."""
_ABANDONED_AFTER_S = 24 * 3600
_SUMMARY = "summary.json"
_FILE_ENDINGS = (".html", ".htm")
"""No new folder is given such a name."""
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
"""Arguments of Linux's renameat2: paths are from the working folder, and the two are swapped."""


@contextmanager
def _write_errors_refused(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Free some space, close programs that have it open, or write somewhere else."
        raise refusal(f"it cannot be written ({error.strerror or error}). {cure}", out) from None


def _digest(path: Path) -> str:
    import hashlib

    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _manifest(folder: Path) -> tuple[str | None, dict[str, str]]:
    """The kind of output in a folder, and each file's digest. A damaged manifest vouches for nothing."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        return str(manifest["holds"]), dict(manifest["files"])
    return None, {}


def folder_holds(folder: Path) -> str | None:
    """The kind of output that we wrote there, if any."""
    return _manifest(folder)[0]


def other_kind(out: Path, held: str | None, holds: str) -> InputError:
    """The error for writing output of the kind `holds` over that of the kind `held`."""
    return refusal(f"it holds the {held} written earlier. Write the {holds} somewhere else, or delete that first.", out)


def _check_writable(out: Path) -> None:
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir():
        raise refusal(f"it is a file, where a folder is needed. {_ELSEWHERE}", nearest)
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise refusal("this folder cannot be written to. Write somewhere else.", nearest)


def check_folder(out: Path, holds: str, names: Collection[str], inputs: Sequence[Path]) -> None:
    """Refuse a folder where writing would harm anything. `names` are the tables and other files that may be written."""
    with _write_errors_refused(out):
        _check_writable(out)
        if not out.exists():
            if out.suffix.lower() in _FILE_ENDINGS:
                cure = f"Name a folder, such as {out.with_suffix('')}."
                raise refusal(f"that is a file's name, but the {holds} has several files. {cure}", out)
            return
        _check_holds_no_input(out, holds, inputs)
        _finish_pending(out)
        held, ours = _manifest(out)
        taken = {heading_key(name) for name in names}
        faults = []
        for path in sorted(out.iterdir()):
            if path.name in ours:
                if held != holds:
                    raise other_kind(out, held, holds)
                if not path.is_file() or _digest(path) != ours[path.name]:
                    faults.append(Fault(f"it has been changed since it was written. {_ELSEWHERE}", str(path)))
            elif _clashes(path, taken):
                faults.append(Fault(f"it is in the way, and no earlier run wrote it. {_ELSEWHERE}", str(path)))
        if faults:
            raise InputError(faults)


def _check_holds_no_input(out: Path, holds: str, inputs: Sequence[Path]) -> None:
    for path in inputs:
        homes = (path, path.parent, path.resolve().parent)
        if any(home.exists() and home.samefile(out) for home in homes):
            own = out / holds.split()[0].lower()
            raise refusal(f"it holds the input {path.name}. Write to a folder of its own, such as {own}.", out)


def _clashes(path: Path, taken: Collection[str]) -> bool:
    """Whether a file would be replaced by one of ours, or be read as the same table: Awards.xlsx beside awards.csv."""
    if path.name.startswith((".", "~")):
        return False
    return heading_key(path.name) in taken or heading_key(table_stem(path) or "") in taken


def check_file(out: Path, replaceable: Callable[[Path], bool], inputs: Sequence[Path]) -> None:
    """Refuse to write over an input, or over any file that is not `replaceable`."""
    with _write_errors_refused(out):
        _check_writable(out.parent)
        if not out.exists():
            return
        if any(path.exists() and path.samefile(out) for path in inputs):
            raise refusal("it is an input. Write somewhere else.", out)
        if not out.is_file() or not replaceable(out):
            raise refusal(f"it is already there, and may hold work of yours. {_ELSEWHERE}", out)


def publish_file(out: Path, write: Callable[[Path], object]) -> None:
    """`write` makes the file at the path that it is given. Call `check_file` first."""
    with _write_errors_refused(out):
        out = out.resolve()
        with _draft(out.parent) as draft:
            write(draft / out.name)
            _flush(draft / out.name)
            if out.exists():
                shutil.copymode(out, draft / out.name)
            os.replace(draft / out.name, out)


def publish_folder(out: Path, holds: str, write: Callable[[Path], object]) -> None:
    """`write` fills the folder that it is given. Call `check_folder` first."""
    with _write_errors_refused(out):
        out = out.resolve()
        existed = out.exists()
        with _draft(out if existed else out.parent) as draft:
            write(draft)
            files = {path.name: _digest(path) for path in sorted(draft.iterdir())}
            (draft / MANIFEST).write_text(json.dumps({"holds": holds, "files": files}, indent=1) + "\n")
            for path in draft.iterdir():
                _flush(path)
            if not existed:
                os.rename(draft, out)
            elif not _swapped(draft, out):
                os.rename(draft, out / PENDING)
                _finish_pending(out)


def _flush(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


@contextmanager
def _draft(parent: Path) -> Iterator[Path]:
    """A new draft folder, which is gone afterwards. Old drafts that a killed run left are swept up."""
    parent.mkdir(parents=True, exist_ok=True)
    for earlier in parent.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if time.time() - earlier.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(earlier)
    draft = parent / f"{_DRAFT}{os.urandom(6).hex()}"
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swapped(draft: Path, out: Path) -> bool:
    """Exchange the draft inside `out` for `out` in one step, if the system can and the folder holds nothing else."""
    ours = {*_manifest(out)[1], MANIFEST}
    others = [path for path in out.iterdir() if path.name not in ours and not path.name.startswith(_DRAFT)]
    if sys.platform != "linux" or others or out == Path.cwd():
        return False
    import ctypes

    exchange = getattr(ctypes.CDLL(None), "renameat2", None)
    if exchange is None:
        return False
    beside = out.parent / draft.name
    try:
        shutil.copymode(out, draft)
        os.rename(draft, beside)
    except OSError:
        return False
    if exchange(_AT_FDCWD, os.fsencode(beside), _AT_FDCWD, os.fsencode(out), _RENAME_EXCHANGE) != 0:
        os.rename(beside, draft)
        return False
    shutil.rmtree(beside, ignore_errors=True)
    return True


def _finish_pending(out: Path) -> None:
    """Move complete new files in. Old and new never mix, and the steps can be taken up again after a kill.

    The summary goes first and comes last, so a folder that has one is whole.
    """
    pending = out / PENDING
    if not pending.is_dir():
        return
    if (pending / MANIFEST).exists():
        old = _manifest(out)[1]
        for path in sorted(out.iterdir(), key=lambda path: path.name != _SUMMARY):
            if path.name in old and path.is_file() and _digest(path) == old[path.name]:
                path.unlink()
        os.replace(pending / MANIFEST, out / MANIFEST)
    for path in sorted(pending.iterdir(), key=lambda path: path.name == _SUMMARY):
        if not os.path.lexists(out / path.name):
            os.rename(path, out / path.name)
    shutil.rmtree(pending)

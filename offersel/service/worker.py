"""The program that a worker process runs: it answers one task after another, until its input closes.

Each message is a pickle after its length. A `Task` comes in, and lines of progress and then a `Reply` go out. A first
line says that the worker is ready. Its arguments are its scratch folder and the module of its operations.
"""

import json
import os
import pickle
import queue
import shutil
import signal
import struct
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import Any

from offersel.files.writing.output import json_object
from offersel.service.excerpts import fault_view
from offersel.service.options import Limits
from offersel.service.uploads import Body, Inputs, unpack
from offersel.tables import limits
from offersel.tables.faults import Fault, InputError, OfferselError
from offersel.ui.terminal import OUT_OF_MEMORY

JSON = "application/json"
LENGTH = struct.Struct("!Q")
_UNPACKED_MULTIPLE = 8
"""An upload may unpack to this many times the largest body, as a workbook of that size does."""
_BYTES_TO_A_CELL = 4


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes
    media_type: str = JSON
    file_name: str | None = None
    """If it is to be saved."""


Operation = Callable[..., Mapping[str, Any] | Reply]
"""Takes `Inputs` and the options. A mapping is sent as JSON, with a frame as a list of rows."""


@dataclass(frozen=True)
class Task:
    operation: Operation
    body: Body
    options: Mapping[str, Any]
    limits: Limits
    reports_progress: bool = False
    """Whether the operation takes `progress`."""


def framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def refusal_reply(status: int, faults: Iterable[Fault], **more: Any) -> Reply:
    """Every refusal has the same shape: a list of faults."""
    return Reply(status, json.dumps({"faults": [asdict(fault) for fault in faults], **more}).encode())


def answer(task: Task, progress: Callable[[str], None]) -> Reply:
    """Uploads are saved in a new working folder, so that a fault names a file as its sender does."""
    options = {**task.options, "progress": progress} if task.reports_progress else task.options
    with tempfile.TemporaryDirectory() as folder, chdir(folder), limits.allowing(_allowance(task.limits)):
        inputs = Inputs()
        try:
            inputs = unpack(task.body)
            outcome = task.operation(inputs, **options)
        except InputError as error:
            status = 413 if any(isinstance(fault, limits.SizeFault) for fault in error.faults) else 422
            return refusal_reply(status, error.faults, **fault_view(error, inputs))
        except OfferselError as error:
            return refusal_reply(422, [Fault(str(error))])
        except MemoryError:
            return refusal_reply(413, [Fault(OUT_OF_MEMORY)])
        except Exception:
            traceback.print_exc()
            return refusal_reply(500, [Fault("The server failed. Its log has the cause.")])
    return outcome if isinstance(outcome, Reply) else Reply(200, json_object(outcome).encode())


def _allowance(given: Limits) -> limits.Allowance:
    """Several workers share the machine, so each accepts less than a command does."""
    most_bytes = min(limits.USUAL.most_bytes, _UNPACKED_MULTIPLE * given.max_body_bytes)
    return limits.Allowance(
        most_bytes=most_bytes,
        most_cells=min(limits.USUAL.most_cells, most_bytes // _BYTES_TO_A_CELL),
        most_offer_periods=given.max_offer_periods,
    )


def main() -> None:
    scratch, operations = sys.argv[1:]
    tempfile.tempdir = scratch
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints goes to the log.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends its workers.
    import_module(operations)
    sending = threading.Lock()
    tasks: queue.Queue[bytes] = queue.Queue()

    def send(message: str | Reply) -> None:
        with sending:
            messages.write(framed(message))
            messages.flush()

    def listen() -> None:
        while len(head := sys.stdin.buffer.read(LENGTH.size)) == LENGTH.size:
            tasks.put(sys.stdin.buffer.read(*LENGTH.unpack(head)))
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)  # The server has gone.

    threading.Thread(target=listen, daemon=True).start()
    send("ready")
    while True:
        send(answer(pickle.loads(tasks.get()), send))

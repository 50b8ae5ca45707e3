"""Work that never ends and costs nothing, for a server whose limits are under test."""

import os
import time
from pathlib import Path


def check(inputs):
    """The body names a folder, where this leaves a file named after its process."""
    Path(inputs.sources[0]["folder"], str(os.getpid())).touch()
    time.sleep(600)


def install():
    from offersel.service import intake, operations

    operations.check, intake.WORKERS = check, 1

"""Real processes and a real Dask cluster on 127.0.0.1, with deaths."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from unittest import mock

import psutil
import pytest

import clearing
from clearing.study.job import Job
from clearing.study.plan import Options
from clearing.study.processes import Processes
from tests.clearing.study.studies import EXAMPLES, inline, study
from tests.support import ROOT, command

CASES = ("combined-cycle-component-run", "storage-arbitrage", "crossing-curves")
WORDS = (*CASES, "--chain", "--rules", "package_a", "--rules", "package_b")
COSTS = ("position", "rules", "status", "objective", "load_payments", "input_hash")
DIES_IN_ITS_FIRST_JOB = "import os, clearing.study.job as job; job.clear = lambda *a, **k: os.kill(os.getpid(), 9)"
SEARCHES_UNTIL_INTERRUPTED_IF_ASKED = """
from pathlib import Path
import clearing.study.job as job
from clearing.solve.clock import Clock

def clear(*arguments, real_clear=job.clear, **options):
    if Path("endless").exists():
        Path("endless").unlink()
        if Clock().interrupted.wait(30):
            Path("interrupted").touch()
    return real_clear(*arguments, **options)

job.clear = clear
"""


@pytest.fixture(autouse=True)
def among_the_examples(monkeypatch):
    monkeypatch.chdir(EXAMPLES)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, inline():
        patch.chdir(EXAMPLES)
        return study(tmp_path_factory.mktemp("serial"), *WORDS)[1].select(COSTS)


@pytest.mark.slow
def test_a_killed_study_leaves_no_worker_and_resumes(tmp_path, serial):
    line = [sys.executable, "-c", "from clearing.cli import main; main()", "study", *WORDS, "--workers", "2"]
    with subprocess.Popen([*line, "--out", tmp_path], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(progress.startswith("[2/6]") for progress in process.stderr)
            assert len(psutil.Process(process.pid).children()) >= 2
        finally:
            process.kill()
        assert "Traceback" not in process.communicate(timeout=30)[1]  # The pipe closes when the last worker has gone.
    with inline() as solved:
        done, table = study(tmp_path, *WORDS)
    assert done.status == 0 and len(solved) <= 4
    assert table.select(COSTS).equals(serial)


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (7,)


@pytest.mark.slow
def test_a_job_that_kills_its_workers_fails_alone():
    case, options = clearing.read("storage-arbitrage"), Options(None, "highs", 0.001, None)
    with closing(Processes(1)) as pool:
        pool.submit("fatal", Fatal())
        key, outcome = pool.next_finished()
        assert key == "fatal" and "died 2 times, the last with status 7" in outcome.error
        pool.submit("sound", Job({**case.tables, "settings": case.settings}, "package_a", options))
        assert pool.next_finished()[1].summary["objective"] == 9500


@pytest.mark.slow
def test_the_manuals_cluster_loses_a_worker_and_matches_a_serial_run(tmp_path, serial):
    """The workers run in an empty folder, where the cases' relative paths lead nowhere."""
    manual = (ROOT / "docs" / "studies.md").read_text()
    scheduler_line, worker_line = (re.search(rf"^dask {name} .*", manual, re.M)[0] for name in ("scheduler", "worker"))
    for line in (scheduler_line, worker_line):
        assert "--host 127.0.0.1 " in line and line.endswith("--no-dashboard --dashboard-address 127.0.0.1:0")
    (tmp_path / "doomed.py").write_text(DIES_IN_ITS_FIRST_JOB)
    (tmp_path / "sound.py").write_text(SEARCHES_UNTIL_INTERRUPTED_IF_ASKED)

    def start(line):
        process = subprocess.Popen(
            [sys.executable, "-m", *shlex.split(line)],
            cwd=tmp_path,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)},
            stderr=subprocess.PIPE,
            text=True,
        )
        running.callback(process.wait)
        running.callback(process.kill)
        return process

    def logged(process, pattern):
        found = next(filter(None, (re.search(pattern, line) for line in process.stderr)))
        threading.Thread(target=process.stderr.read, daemon=True).start()
        return found

    with ExitStack() as running:
        scheduler = start(scheduler_line.replace("--port 8786", "--port 0"))
        address = logged(scheduler, r"Scheduler at:\s+(tcp://127\.0\.0\.1:\d+)")[1]
        worker_line = worker_line.replace("tcp://127.0.0.1:8786", address) + " --no-nanny"
        sound, doomed = start(worker_line + " --preload sound.py"), start(worker_line + " --preload doomed.py")
        for worker in (sound, doomed):
            logged(worker, "Registered to")
        done, table = study(tmp_path / "out", *WORDS, "--scheduler", address)
        assert (done.status, doomed.poll()) == (0, -signal.SIGKILL)
        assert table.select(COSTS).equals(serial)

        both = ("rt-schedule-switch", "--actuals", "rt-schedule-switch/actuals", "--rules", "package_b")
        assert study(tmp_path / "both", *both, "--scheduler", address)[1]["rt_offered_cost"].to_list() == [17_700]

        _ctrl_c_stops_the_solve(tmp_path, address)

        sound.kill()
        with mock.patch("clearing.study.cluster.MOST_SECONDS_WITHOUT_WORKERS", 0.2):
            done, _ = study(tmp_path / "out", "make-whole", "--scheduler", address)
        assert done.status == 1 and "No worker came" in done.stderr


def _ctrl_c_stops_the_solve(tmp_path, address):
    """The worker's one thread takes the next study only once it has given up a search that would never end."""
    (tmp_path / "endless").touch()

    def ctrl_c_once_begun(_):
        while (tmp_path / "endless").exists():
            time.sleep(0.02)
        raise KeyboardInterrupt

    with mock.patch("clearing.study.cluster.Cluster.next_finished", ctrl_c_once_begun):
        stopped = command("clearing", "study", "make-whole", "--out", tmp_path / "cut", "--scheduler", address)
    assert stopped.status == 130
    done, _ = study(tmp_path / "cut", "make-whole", "--rules", "package_a", "--scheduler", address)
    assert done.status == 0 and (tmp_path / "interrupted").exists()


def test_no_scheduler_and_no_dask_are_explained(tmp_path):
    with socket.socket() as silent, mock.patch("clearing.study.cluster.CONNECT_SECONDS", 0.2):
        silent.bind(("127.0.0.1", 0))
        words = (*CASES, "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        done, _ = study(tmp_path, *words)
        assert done.status == 2 and "No Dask scheduler answers" in done.stderr
        with mock.patch.dict(sys.modules, distributed=None):
            done, _ = study(tmp_path, *words)
        assert done.status == 2 and "offersel[cluster]" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is sent to a process group")
def test_ctrl_c_stops_the_study_and_its_busy_workers(tmp_path):
    demo = shutil.copytree(ROOT / "fixtures" / "demo", tmp_path / "demo")
    (demo / "settings.csv").write_text((demo / "settings.csv").read_text().replace("computed", "given"))
    words = ["make-whole", demo, "--gap", "0", "--rules", "package_a", "--workers", "2"]
    line = [sys.executable, "-c", "from clearing.cli import main; main()", "study", *words, "--out", tmp_path / "out"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            assert any(progress.startswith("[1/2]") for progress in process.stderr)
            os.killpg(process.pid, signal.SIGINT)
            said = process.communicate(timeout=60)[1]  # The pipe closes when the last worker has gone.
        finally:
            process.kill()
    assert (process.returncode, said.split(".")[0]) == (130, "Stopped")
    assert "Traceback" not in said and "Warning" not in said

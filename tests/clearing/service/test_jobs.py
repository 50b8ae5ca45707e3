"""Earnings, clearings and comparisons as jobs."""

import asyncio
import io
from types import SimpleNamespace

import polars as pl
import pytest
from starlette.exceptions import HTTPException

import clearing
from clearing.service import jobs, models
from offersel.service.options import Limits
from offersel.service.uploads import Body
from offersel.service.worker import Reply, Task
from tests.offersel.service.running import offers, until
from tests.support import FIXTURES

EXAMPLES = FIXTURES / "examples"


def form_of(folder):
    return [("files", (path.name, path.read_bytes())) for path in folder.glob("*.csv")]


def ended(client, accepted):
    assert accepted.status_code == 202, accepted.text
    until(lambda: client.get(accepted.headers["location"]).json()["state"] not in ("queued", "running"))
    return models.JobStatus(**client.get(accepted.headers["location"]).json())


def test_earnings_are_those_of_the_worked_example(client):
    forecast = ("prices", ("mine.csv", (EXAMPLES / "earnings" / "forecast" / "prices.csv").read_bytes()))
    job = ended(client, client.post("/v1/jobs/earnings", files=[*form_of(EXAMPLES / "earnings"), forecast]))
    assert [(row["schedule"], row["profit"]) for row in job.result.rows] == [("price", 2000), ("cost", 5600)]
    too_short = ("prices", ("mine.csv", b"period,lmp\n2,50\n"))
    job = ended(client, client.post("/v1/jobs/earnings", files=[*form_of(EXAMPLES / "earnings"), too_short]))
    assert job.state == "failed" and job.refusal.faults[0].file == "mine.csv"
    assert client.get(f"/v1/jobs/{job.id}/report.html").status_code == 409


def test_a_clearing_gives_the_librarys_tables_and_its_files_until_it_is_deleted(client):
    case = EXAMPLES / "crossing-curves"
    job = ended(client, client.post("/v1/jobs/clear?rules=package_b&gap=0", files=form_of(case)))
    result, address = clearing.clear(clearing.read(case), rules="package_b", gap=0), f"/v1/jobs/{job.id}"
    tables = client.get(f"{address}/results.json").json()
    assert (tables["awards"], tables["summary"]["verified"]) == (result.awards.to_dicts(), True)
    awards = pl.read_excel(
        io.BytesIO(client.get(f"{address}/results.xlsx").content), sheet_name="awards", columns=["mw"]
    )
    assert awards["mw"].to_list() == result.awards["mw"].to_list()
    report = client.get(f"{address}/report.html")
    assert "<h1>Market clearing" in report.text and report.headers["content-security-policy"].startswith("sandbox")
    assert client.get(f"{address}/other.txt").status_code == 404
    assert job.id in [each["id"] for each in client.get("/v1/jobs").json()["jobs"]]
    assert client.delete(address).status_code == 200 and client.get(address).status_code == 404


@pytest.mark.parametrize(
    ("target", "case", "status", "words"),
    [
        ("clear", "too-large-to-clear", 413, "offer-periods"),
        ("clear", "what-if", 422, "Add a demand table"),
        ("earnings", "what-if", 422, "no forecast"),
        ("clear?time_limit_seconds=9999", "make-whole", 422, "--job-deadline"),
        ("compare?rules=package_b", "make-whole", 422, "no such option"),
    ],
)
def test_what_cannot_run_is_refused_at_once(client, target, case, status, words):
    reply = client.post(f"/v1/jobs/{target}", files=form_of(EXAMPLES / case))
    assert reply.status_code == status and words in reply.json()["faults"][0]["message"]


def test_a_job_may_have_fewer_variables_than_a_command(client):
    case = offers("G", 50) | {"settings": {"periods": 5001}, "demand": [{"mw": 9}], "prices": [{"lmp": 9}]}
    for kind in ("compare", "earnings"):
        reply = client.post(f"/v1/jobs/{kind}", json=case)
        assert reply.status_code == 413 and "variables, over the limit of 2,000,000" in reply.text


def test_cancelling_ends_the_worker_that_has_the_job(service, client):
    address = client.post("/v1/jobs/compare?gap=0", files=form_of(FIXTURES / "demo")).headers["location"]
    until(lambda: client.get(address).json()["progress"].startswith("Clearing"))
    (worker,) = (each for each in service.workers() if "offersel-" in each.cwd())
    assert client.delete(address).json()["state"] == client.get(address).json()["state"] == "cancelled"
    until(lambda: not worker.is_running())


def run_with_stand_ins(deadline_seconds, steps):
    """The store of jobs, with workers that finish a job only when its `finish` event is set."""

    async def run(task, progress):
        progress("")
        await task.options["finish"].wait()
        task.options["out"].mkdir()
        return Reply(200, b"{}")

    async def main():
        store = jobs.Jobs(deadline_seconds)
        store._workers = SimpleNamespace(run=run, close=lambda: asyncio.sleep(0))
        async with store.running():
            finish = asyncio.Event()
            await steps(store, Task(clearing.clear, Body(b"", ""), {"finish": finish}, Limits()), finish)

    asyncio.run(main())


def test_unfinished_and_finished_jobs_are_both_bounded():
    async def steps(store, task, finish):
        first = [store.submit(task) for _ in range(jobs.MOST_UNFINISHED)]
        with pytest.raises(HTTPException) as raised:
            store.submit(task)
        assert (raised.value.status_code, "Retry-After" in raised.value.headers) == (429, True)
        finish.set()
        for _ in range(jobs.MOST_KEPT):
            await asyncio.sleep(0.001)
            last = store.submit(task)
        await asyncio.sleep(0.001)
        assert len(store.all) == len(list(last.folder.parent.iterdir())) == jobs.MOST_KEPT
        assert not any(job.id in store.all for job in first)

    run_with_stand_ins(60, steps)


def test_a_job_fails_at_its_deadline():
    async def steps(store, task, _):
        job = store.submit(task)
        while job.ended is None:
            await asyncio.sleep(0.01)
        assert "--job-deadline" in job.view()["refusal"]["faults"][0]["message"]

    run_with_stand_ins(0.02, steps)

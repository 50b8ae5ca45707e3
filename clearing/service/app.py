"""The jobs' routes, added to those of `offersel serve`."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException

from clearing.service import models, operations
from clearing.service.jobs import Jobs
from offersel.service.app import REFUSALS, Service, refusals, response_of, takes
from offersel.service.intake import given
from offersel.service.models import OFFERS_BODY
from offersel.service.operations import HTML, XLSX
from offersel.service.options import Limits
from offersel.service.worker import JSON, Operation, Task
from offersel.ui.pages import REPORT

_KINDS = (
    (operations.earnings, models.EarningsOptions),
    (operations.clear, models.ClearOptions),
    (operations.compare, models.CompareOptions),
)
_FILES = {REPORT: HTML, operations.WORKBOOK: XLSX, operations.TABLES: JSON}
_APART = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads; frame-ancestors 'none'"}
"""A report runs scripts of its own, so it is kept from the server's routes."""
_VARIABLES_TO_AN_OFFER_PERIOD = 2
"""A job may have this many variables for each of --max-offer-periods."""
_UNKNOWN = refusals({404: "There is no such job, or it is no longer kept."})


def service_with_jobs(token: str | None, limits: Limits, job_deadline_seconds: float) -> Service:
    service, jobs = Service(token, limits, has_jobs=True), Jobs(job_deadline_seconds)
    service.parts.append(jobs.running())
    for operation, options in _KINDS:
        _add_kind(service, jobs, operation, options, job_deadline_seconds)
    app = service.app

    @app.get("/v1/jobs", operation_id="jobs", response_model=models.JobList)
    async def every_job() -> Response:
        """List the jobs that are kept."""
        return JSONResponse({"jobs": [job.view() for job in jobs.all.values()]})

    @app.get("/v1/jobs/{id}", operation_id="job", response_model=models.JobStatus, responses=_UNKNOWN)
    async def status(id: str) -> Response:
        """Give a job's progress, and its result or its faults once it has ended."""
        return JSONResponse(jobs.named(id).view())

    @app.delete("/v1/jobs/{id}", operation_id="cancel", response_model=models.JobStatus, responses=_UNKNOWN)
    async def cancel(id: str) -> Response:
        """Stop a job and its solver. A job that has already ended is forgotten, with its files."""
        job = jobs.named(id)
        await jobs.cancel(job)
        return JSONResponse(job.view())

    @app.get("/v1/jobs/{id}/{file}", operation_id="file", response_class=Response, responses=_UNKNOWN)
    async def job_file(id: str, file: str) -> Response:
        """Give a finished job's report.html, or all its tables as results.xlsx or results.json."""
        job = jobs.named(id)
        if file not in _FILES:
            raise HTTPException(404, f"A job has no such file. Ask for {', '.join(_FILES)}.")
        if job.state != "done":
            raise HTTPException(409, f"The job is {job.state}, so it has no files.")
        saved_as = f"{job.kind}.xlsx" if file == operations.WORKBOOK else None
        return FileResponse(job.folder / file, media_type=_FILES[file], headers=_APART, filename=saved_as)

    return service


def _add_kind(service: Service, jobs: Jobs, operation: Operation, options: Any, deadline_seconds: float) -> None:
    async def submit(request: Request, query: Annotated[options, Query()]) -> Response:
        jobs.refuse_if_full()
        chosen, limits = given(request, query), service.intake.limits
        if (longest_seconds := operations.longest_search_seconds(operation, chosen, deadline_seconds)) is not None:
            chosen = {**chosen, "time_limit_seconds": _time_limit(chosen.get("time_limit_seconds"), longest_seconds)}
        most_variables = _VARIABLES_TO_AN_OFFER_PERIOD * limits.max_offer_periods
        admission = {"job": operation, "options": chosen, "most_variables": most_variables}
        verdict, body = await service.intake.answer(request, operations.admit, admission)
        if verdict.status != 200:
            return response_of(verdict)
        job = jobs.submit(Task(operation=operation, body=body, options=chosen, limits=limits, reports_progress=True))
        return JSONResponse(job.view(), 202, {"Location": f"/v1/jobs/{job.id}"})

    service.app.post(
        f"/v1/jobs/{operation.__name__}",
        name=operation.__name__,
        operation_id=operation.__name__,
        description=operation.__doc__,
        status_code=202,
        response_model=models.JobStatus,
        response_description="The job has been accepted.",
        responses=refusals(REFUSALS | {429: "Too many jobs are unfinished."}),
        openapi_extra=takes(OFFERS_BODY),
    )(submit)


def _time_limit(asked_seconds: float | None, longest_seconds: float) -> float:
    """A clearing always has one, so that a hard case ends with its best commitment and not at the job's deadline."""
    if (asked_seconds or 0) > longest_seconds:
        cure = f"Give {longest_seconds:g} or less, or raise the server's --job-deadline."
        raise HTTPException(422, f"With this time_limit_seconds the job could outlast its deadline. {cure}")
    return asked_seconds or longest_seconds

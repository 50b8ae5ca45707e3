"""`clearing serve`."""

from typing import Annotated

import typer

from offersel.service.options import Deadline, Host, Limits, MaxBody, MaxOfferPeriods, MaxQueue, Port, check_range


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    max_body_mb: MaxBody = Limits.max_body_mb,
    max_offer_periods: MaxOfferPeriods = Limits.max_offer_periods,
    deadline: Deadline = Limits.deadline_seconds,
    max_queue: MaxQueue = Limits.max_queue,
    job_deadline: Annotated[float, typer.Option(metavar="SECONDS", help="Stop a job after this long.")] = 1800,
) -> None:
    """Serve the page of `offersel serve`, with earnings, clearing and comparing."""
    from offersel.service import server

    server.require_extra()
    from clearing.service.app import service_with_jobs

    check_range("--job-deadline", job_deadline)
    limits = Limits(
        max_body_mb=max_body_mb, max_offer_periods=max_offer_periods, deadline_seconds=deadline, max_queue=max_queue
    )
    server.serve(host, port, lambda token: service_with_jobs(token, limits, job_deadline))

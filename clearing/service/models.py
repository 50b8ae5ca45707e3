"""The options and replies of the jobs' routes."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from clearing.service.jobs import State
from offersel.service import models


class EarningsOptions(models.ConditionOptions):
    tps_failed: bool | None = Field(None, description=models.TPS_FAILED)


class CompareOptions(models.DayOptions):
    emergency: bool | None = Field(None, description="Emergency conditions. Default: the settings'.")
    gap: float = Field(0.001, ge=0, lt=1, description="Stop once the cost is proved within this fraction.")
    time_limit_seconds: float | None = Field(
        None, gt=0, description="For each clearing. Default: in time for the server's deadline for a job."
    )
    pricing: Literal["marginal", "convex_hull"] = Field("marginal", description="As the command's --pricing.")
    warm_start: bool = Field(False, description="Resources with no history begin in the state that suits period 1.")


class ClearOptions(CompareOptions, models.ConditionOptions):
    pass


class JobResult(BaseModel):
    """The gist. The job's files have every table."""

    figures: list[tuple[str, str, str]] = Field(description="Headline figures: a label, a value and small print.")
    alarms: list[str] = Field(description="What makes it unfit to use as it stands.")
    sentences: list[str]
    columns: list[dict[str, str]] = Field(description="The `name`, `heading` and `format` of each column to show.")
    rows: list[dict[str, Any]] = Field(description="The first rows of the main table.")
    notes: list[str]


class JobStatus(BaseModel):
    id: str
    kind: Literal["earnings", "clear", "compare"]
    state: State
    progress: str = Field(description="What it is doing.")
    seconds: float = Field(description="Since it began to run.")
    result: JobResult | None = Field(description="Once it is done.")
    refusal: models.Refusal | None = Field(description="If it has failed.")


class JobList(BaseModel):
    jobs: list[JobStatus] = Field(description="The oldest first.")

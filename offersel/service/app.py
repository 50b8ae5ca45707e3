"""The routes, and the application that holds them."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException

from offersel.service import demo, models, operations
from offersel.service.guard import HEALTH, Guard
from offersel.service.intake import Intake, given
from offersel.service.operations import HTML, XLSX
from offersel.service.options import Limits
from offersel.service.site import add_site
from offersel.service.uploads import FORM
from offersel.service.worker import JSON, Operation, Reply, refusal_reply
from offersel.tables.faults import Fault, excerpt

_REFERENCE = "#/components/schemas/{model}"
_ROUTES: tuple[tuple[Operation, type[BaseModel], type[BaseModel], type[BaseModel] | str], ...] = (
    (operations.select, models.SelectOptions, models.OFFERS_BODY, models.SelectReply),
    (operations.explain, models.ExplainOptions, models.OFFERS_BODY, models.ExplainReply),
    (operations.what_if, models.WhatIfOptions, models.OFFERS_BODY, models.WhatIfReply),
    (operations.resource, models.ExplainOptions, models.OFFERS_BODY, models.ResourceReply),
    (operations.workbook, models.SelectOptions, models.OFFERS_BODY, XLSX),
    (operations.report, models.SelectOptions, models.OFFERS_BODY, HTML),
    (operations.check, models.DayOptions, models.OFFERS_BODY, models.CheckReply),
    (operations.tps, models.TpsOptions, models.SUPPLY_BODY, models.TpsReply),
)
"""Each route's operation, the models of its query and its body, and the model or the media type of its reply."""
REFUSALS = {
    401: "No valid token.",
    413: "The body, or the work that it asks for, is too large.",
    422: "Faults in the body or the options.",
    503: "The server is busy. Retry-After says when to try again.",
    504: "The deadline passed.",
}


class Service:
    """With a `token`, every route but health needs it. `clearing serve` adds routes and `parts` before it is run."""

    def __init__(self, token: str | None, limits: Limits, *, has_jobs: bool = False) -> None:
        self.intake = Intake(limits)
        self.parts: list[AbstractAsyncContextManager[None]] = [self._workers()]
        """Entered in turn as the server starts, and left as it stops."""
        self._has_token = token is not None
        self.app = FastAPI(
            title="offersel",
            version=version("offersel"),
            openapi_url=None,  # Served below. This also drops the pages that load scripts from the network.
            lifespan=self._lifespan,
            exception_handlers=dict.fromkeys((HTTPException, RequestValidationError, Exception), _refuse),
        )
        self.app.add_middleware(Guard, token=token)
        for operation, options, body, reply in _ROUTES:
            self._add_operation(operation, options, body, reply)
        self._add_plain_routes()
        add_site(self.app, has_jobs=has_jobs)

    @asynccontextmanager
    async def _workers(self) -> AsyncIterator[None]:
        try:
            await self.intake.workers.start()
            yield
        finally:
            await self.intake.workers.close()

    @asynccontextmanager
    async def _lifespan(self, _: FastAPI) -> AsyncIterator[None]:
        self.complete_schema()
        async with AsyncExitStack() as running:
            for part in self.parts:
                await running.enter_async_context(part)
            yield

    def _add_operation(
        self, operation: Operation, options: Any, body: type[BaseModel], reply: type[BaseModel] | str
    ) -> None:
        async def endpoint(request: Request, query: Annotated[options, Query()]) -> Response:
            reply, _ = await self.intake.answer(request, operation, given(request, query))
            return response_of(reply)

        is_file = isinstance(reply, str)
        self.app.post(
            f"/v1/{operation.__name__.replace('_', '-')}",
            name=operation.__name__,
            operation_id=operation.__name__,
            description=operation.__doc__,
            response_description="The answer.",
            responses=refusals(REFUSALS) | ({200: {"content": {reply: {}}}} if is_file else {}),
            openapi_extra=takes(body),
            **dict[str, Any]({"response_class": Response} if is_file else {"response_model": reply}),
        )(endpoint)

    def _add_plain_routes(self) -> None:
        app, intake = self.app, self.intake

        @app.get("/v1/demo", operation_id="demo", response_class=Response, responses={200: {"content": {XLSX: {}}}})
        def demo_workbook() -> Response:
            """A synthetic desk's workbook, to try the other routes on."""
            return response_of(Reply(200, demo.workbook(), XLSX, demo.NAME))

        @app.get(HEALTH, operation_id="health")
        async def health() -> models.Health:
            """Answer at once, whatever the workers are doing."""
            return models.Health(
                status="busy" if intake.is_full else "ok",
                version=app.version,
                running=intake.workers.running,
                waiting=intake.workers.waiting,
            )

        @app.get("/v1/openapi.json", operation_id="openapi")
        @app.get("/openapi.json", operation_id="openapi_unversioned")
        async def openapi() -> dict[str, Any]:
            """These routes as an OpenAPI schema."""
            return app.openapi()

    def complete_schema(self) -> dict[str, Any]:
        """FastAPI sees neither the bodies nor the guard, so they are added to its schema once every route is in."""
        bodies = (models.OFFERS_BODY, models.SUPPLY_BODY)
        _, definitions = models_json_schema([(body, "validation") for body in bodies], ref_template=_REFERENCE)
        schema = self.app.openapi()
        schema["components"]["schemas"] |= definitions["$defs"]
        if self._has_token:
            schema["components"]["securitySchemes"] = {"HTTPBearer": {"type": "http", "scheme": "bearer"}}
            for path in schema["paths"].keys() - {HEALTH}:
                for route in schema["paths"][path].values():
                    route["security"] = [{"HTTPBearer": []}]
        return schema


def takes(body: type[BaseModel]) -> dict[str, Any]:
    """The part of a route's schema that describes its body."""
    file = {"type": "string", "format": "binary"}
    form = {"type": "object", "properties": {"files": {"type": "array", "items": file}}}
    content = {
        JSON: {"schema": {"$ref": _REFERENCE.format(model=body.__name__)}},
        FORM: {"schema": form},
        XLSX: {"schema": file},
        "text/csv": {"schema": file},
    }
    description = "JSON, or one workbook or CSV file, or a form of several files."
    return {"requestBody": {"required": True, "description": description, "content": content}}


def refusals(causes: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": models.Refusal, "description": why} for status, why in causes.items()}


def response_of(reply: Reply) -> Response:
    saved_as = {"Content-Disposition": f'attachment; filename="{reply.file_name}"'} if reply.file_name else None
    return Response(reply.content, reply.status, saved_as, reply.media_type)


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        response = response_of(refusal_reply(error.status_code, [Fault(error.detail)]))
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, RequestValidationError):
        wording = {"extra_forbidden": "this route has no such option. Delete it", "missing": "it is needed. Add it"}
        faults = [
            Fault(f"{wording.get(found.get('type'), found['msg'])}.", "query", column=excerpt(found["loc"][-1]))
            for found in error.errors()
        ]
        return response_of(refusal_reply(422, faults))
    return response_of(refusal_reply(500, [Fault("The server failed. Its log has the cause.")]))

"""What a browser is sent: the page, the routes' docs, and their styles and scripts. None of it needs the network."""

import json
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException

from offersel.offers.rule_sets import RULE_SETS
from offersel.service import route_docs
from offersel.ui.pages.charts import THEME
from offersel.ui.words import in_words

_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_templates = Environment(
    loader=PackageLoader("offersel.service", "page"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def rendered(template: str, **values: Any) -> str:
    return _templates.get_template(template).render(version=version("offersel"), **values)


@cache
def _assets() -> dict[str, bytes]:
    """By name. The page draws with the reports' own styles, script and plotly.js."""
    reports, own = files("offersel.ui.pages"), (files("offersel.service") / "page").iterdir()
    return {
        **{file.name: file.read_bytes() for file in own if file.name.rpartition(".")[2] in _MEDIA_TYPES},
        "report.css": (reports / "page.css").read_bytes(),
        "report.js": f"const THEME = {json.dumps(THEME)};\n".encode() + (reports / "page.js").read_bytes(),
        "plotly.js": (files("plotly") / "package_data" / "plotly.min.js").read_bytes(),
    }


def add_site(app: FastAPI, *, has_jobs: bool) -> None:
    """`has_jobs` adds the part of the page that needs the routes of `clearing serve`."""

    @app.get("/", operation_id="page", response_class=HTMLResponse)
    async def page(request: Request) -> Response:
        """The page. A request that accepts only JSON is told where the schema is."""
        if request.headers.get("accept") == "application/json":
            return JSONResponse({"openapi": "/openapi.json"})
        rule_sets = {name: in_words(name) for name in RULE_SETS}
        return HTMLResponse(rendered("index.html", has_jobs=has_jobs, rule_sets=rule_sets))

    @app.get("/docs", include_in_schema=False)
    async def docs(request: Request) -> Response:
        schema, address = app.openapi(), str(request.base_url).rstrip("/")
        routes, shapes = route_docs.routes(schema, address), route_docs.shapes(schema)
        return HTMLResponse(rendered("docs.html", routes=routes, shapes=shapes))

    @app.get("/assets/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in _assets():
            raise HTTPException(404, "There is no such file.")
        return Response(_assets()[name], media_type=_MEDIA_TYPES[name.rpartition(".")[2]])

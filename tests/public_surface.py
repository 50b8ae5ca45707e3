"""What a user's program can rely on, as one fact to a line. Additions only add lines.

`python -m tests.public_surface >> tests/released.txt` pins a release, by adding the facts that it lacks.
"""

import dataclasses
import inspect
import json
import tempfile
from importlib import import_module
from pathlib import Path

import polars as pl
import pydantic
import typer

from clearing.service.app import service_with_jobs
from offersel.service.options import Limits
from tests.support import FIXTURES, ROOT, command

PACKAGES = (
    "offersel",
    "offersel.formats",
    "offersel.tables",
    "offersel.tables.pages",
    "clearing",
    "clearing.formats",
    "clearing.report",
    "clearing.verify",
)
RELEASED = set((ROOT / "tests" / "released.txt").read_text(encoding="utf-8").splitlines())
NEEDS = " needs "
"""Marks a required argument. That is the one kind of fact that may go, and must not come."""


def library():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield from _object(f"{package}.{name}", getattr(module, name))
    rows = import_module("clearing").rows
    for name, value in vars(rows).items():
        if inspect.isclass(value) and value.__module__ == rows.__name__:
            yield from _object(f"clearing.rows.{name}", value)


def _object(name, value):
    yield name
    if inspect.isfunction(value):
        yield from _arguments(name, value)
    elif inspect.isclass(value):
        yield from _class(name, value)


def _class(name, kind):
    if issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__ if base.__module__ == "builtins")
    if issubclass(kind, pydantic.BaseModel):
        for field, declared in kind.model_fields.items():
            yield f"{name}.{field}"
            if declared.is_required():
                yield f"{name}{NEEDS}{field}"
    elif inspect.isfunction(kind.__init__):
        yield from _arguments(name, kind)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for base in kind.__mro__:
        if base.__module__.startswith(("offersel", "clearing")):
            for member, value in vars(base).items():
                if not member.startswith(("_", "model_config")):
                    yield from _object(f"{name}.{member}", value if inspect.isfunction(value) else None)


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name} takes any {argument.kind.description} arguments"
            continue
        yield f"{name} takes {argument.name}"
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} at {position}"
        if argument.default is argument.empty:
            yield f"{name}{NEEDS}{argument.name}"
        elif isinstance(argument.default, str | int | float):
            yield f"{name} takes {argument.name}={argument.default!r}"


def commands():
    for program in ("offersel", "clearing"):
        group = typer.main.get_command(import_module(f"{program}.cli").app)
        for name, one in {program: group, **{f"{program} {key}": one for key, one in group.commands.items()}}.items():
            yield f"$ {name}"
            arguments = [option for option in one.params if option.param_type_name == "argument"]
            for option in one.params:
                flags = [f"argument {arguments.index(option)}"] if option in arguments else option.opts
                yield from (f"$ {name} takes {flag}" for flag in (*flags, *option.secondary_opts))
                if option.required:
                    yield f"$ {name}{NEEDS}{flags[0]}"


def routes():
    schema = service_with_jobs(None, Limits(), 1).complete_schema()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            for option in operation.get("parameters", ()):
                yield f"{route} takes {option['name']}"
                if option.get("required"):
                    yield f"{route}{NEEDS}{option['name']}"
            content = operation["responses"][min(operation["responses"])].get("content", {})
            reply = content.get("application/json", {}).get("schema", {}).get("$ref", "")
            keys = schema["components"]["schemas"].get(reply.rpartition("/")[2], {}).get("properties", ())
            yield from (f"{route} gives {key}" for key in keys)


def results():
    case, supply = FIXTURES / "examples" / "load-pocket", FIXTURES / "examples" / "tps-supply.csv"
    earning = FIXTURES / "examples" / "earnings"
    parquet = ("--out-format", "parquet")
    for words in (
        ("offersel", "screen", case, *parquet),
        ("offersel", "tps", supply, "--need", 105, "--energy-price", 30, *parquet),
        ("offersel", "what-if", case, "--rules", "package_a", *parquet),
        ("clearing", "earnings", earning, "--prices", earning / "forecast", *parquet),
        ("clearing", "run", case, *parquet),
        ("clearing", "compare", case, *parquet),
        ("clearing", "simulate", case, *parquet),
        ("clearing", "study", case, "--rules", "package_a", "--workers", 1),
    ):
        with tempfile.TemporaryDirectory() as folder:
            assert command(*words, "--out", Path(folder, "out")).status == 0
            for path in sorted(Path(folder, "out").glob("[a-z]*.*")):
                yield from (f"{words[1]} writes {path.name} {part}".strip() for part in ("", *_parts(path)))


def _parts(path):
    if path.suffix == ".parquet":
        return [f"{name} {dtype}" for name, dtype in pl.read_parquet_schema(path).items()]
    if path.suffix == ".csv":
        return pl.read_csv(path).columns
    return json.loads(path.read_bytes()) if path.suffix == ".json" else ()


def facts():
    return {*library(), *commands(), *routes(), *results()}


if __name__ == "__main__":
    for fact in sorted(facts() - RELEASED):
        print(fact)

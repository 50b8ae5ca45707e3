"""How a table is declared: one pydantic row model, from which parsing, templates and the reference derive."""

import types
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Union, get_args, get_origin

import polars as pl
from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo

FORMAT_VERSION = 1


_DTYPES: dict[type, pl.DataType] = {str: pl.String(), float: pl.Float64(), int: pl.Int64(), bool: pl.Boolean()}


class Row(BaseModel):
    """One row of a table. A field with no default is required."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Column:
    """What a field of a row model declares."""

    name: str
    dtype: pl.DataType
    required: bool
    default: Any
    choices: tuple[str, ...]
    bounds: dict[str, float]
    """Any of ge, gt, le and lt."""
    description: str


def _column(name: str, field: FieldInfo) -> Column:
    kind: Any = field.annotation
    if get_origin(kind) in (Union, types.UnionType):
        kind = next(member for member in get_args(kind) if member is not type(None))
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    bounds = {op: getattr(rule, op) for rule in field.metadata for op in ("ge", "gt", "le", "lt") if hasattr(rule, op)}
    required = field.is_required()
    dtype = _DTYPES[str if choices else kind]
    return Column(
        name=name,
        dtype=dtype,
        required=required,
        default=None if required else field.default,
        choices=choices,
        bounds=bounds,
        description=field.description or "",
    )


@dataclass(frozen=True)
class Table:
    """A table of a case: its name, and the model of one row."""

    name: str
    row: type[Row]
    key: tuple[str, ...] = ()
    """No two rows may agree in all of these columns."""
    sparse: tuple[str, ...] = ()
    """Columns that a parsed frame holds only if the input does."""
    merges: bool = False
    """Whether a later input may repeat a key, to fill in or override the cells of that row."""
    beside: tuple[str, ...] = ()
    """The tables whose columns may be typed beside this one's, where they hold for a whole `resource`."""
    across: str | None = None
    """A key whose names may head columns of the table's one required number, as Low, Base and High do prices."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The declared columns, those of the key first."""
        fields = self.row.model_fields
        return {name: _column(name, fields[name]) for name in dict.fromkeys((*self.key, *fields))}

    def without_defaults(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns that hold anything but blanks and their default."""

        def says_something(name: str) -> bool:
            cells, default = frame[name], self.columns[name].default
            return cells.null_count() < len(cells) and (default is None or bool((cells != default).any()))

        present = set(frame.columns) if frame.height else set()
        return frame.select(name for name in self.columns if name in present and says_something(name))

"""Assembles a program an array at a time."""

from typing import Any

import numpy as np
from scipy import sparse

from clearing.arrays import Array, Flags, Floats, Ints
from clearing.program.names import Labels, NamedArray, Names
from clearing.program.program import ABSENT, CONTINUOUS, Program, Sum

_NEGLIGIBLE_COEFFICIENT = 1e-9
"""What is left when terms cancel. It is dropped from the matrix."""
_COLUMN_TYPES = {"lower": float, "upper": float, "kind": np.int8, "resource": np.int32, "period": np.int32}
_ROW_TYPES = {"row_lower": float, "row_upper": float, "coupling": np.bool_}


class Builder:
    """Collects variables, rows, coefficients and costs. Arguments broadcast against each other, as in numpy.

    `variables` and `rows` return an array of indices, with `ABSENT` in the cells that have none. `put` and `charge`
    pass over absent cells, so a caller never has to mask them:

        rows = builder.rows("most_output[mode,period]", is_limited, upper=0)
        builder.put(rows, output)
        builder.put(rows, on, -limit_mw)

    says that output - limit_mw x on <= 0 wherever `is_limited`. A name lists its array's axes.
    """

    def __init__(self) -> None:
        self._columns: dict[str, list[Array]] = {field: [np.zeros(0, int)] for field in _COLUMN_TYPES}
        self._rows: dict[str, list[Array]] = {field: [np.zeros(0, int)] for field in _ROW_TYPES}
        self._entries: list[tuple[Array, ...]] = [(np.zeros(0, np.int32),) * 3]
        self._costs: list[tuple[Array, ...]] = []
        self.names = Names()
        self.column_count = 0
        self.row_count = 0

    def label(self, axis: str, labels: Labels) -> None:
        """Say what the positions along an axis are called. `labels` is called only if names are asked for."""
        self.names.labels[axis] = labels

    def variables(
        self,
        name: str,
        where: Flags,
        resource: Any,
        upper: Any = 1.0,
        *,
        lower: Any = 0.0,
        kind: int = CONTINUOUS,
        period: Any = None,
    ) -> Ints:
        """A variable, with finite bounds, in each cell `where` holds.

        `resource` is the index of the resource that it belongs to, or `SYSTEM`. `period` defaults to the position
        along the last axis.
        """
        self.names.column_arrays.append(NamedArray.of(name, where))
        period = np.arange(where.shape[-1]) if period is None else period
        _record(self._columns, where, lower=lower, upper=upper, kind=kind, resource=resource, period=period)
        indices, self.column_count = _numbered(where, self.column_count)
        return indices

    def rows(
        self, name: str, where: Flags, lower: Any = -np.inf, upper: Any = np.inf, *, coupling: bool = False
    ) -> Ints:
        """An empty row in each cell `where` holds. It is `coupling` if it will hold more than one resource's terms."""
        self.names.row_arrays.append(NamedArray.of(name, where))
        _record(self._rows, where, row_lower=lower, row_upper=upper, coupling=coupling)
        indices, self.row_count = _numbered(where, self.row_count)
        return indices

    def equations(self, name: str, where: Flags) -> Ints:
        """Rows of one resource each, whose terms sum to zero."""
        return self.rows(name, where, lower=0, upper=0)

    def put(self, rows: Ints, terms: Ints | Sum, coefficient: Any = 1.0) -> None:
        """Add coefficient x term to each row, cell by cell. A row that stands in several cells gets the sum."""
        if rows.max(initial=ABSENT) < 0:
            return
        if isinstance(terms, Sum):
            rows = np.broadcast_to(rows, terms.shape).ravel()[terms.cell]
            coefficient = terms.coefficient * np.broadcast_to(coefficient, terms.shape).ravel()[terms.cell]
            terms = terms.column
        kept = (rows >= 0) & (terms >= 0) & (coefficient != 0)
        if kept.any():
            rows, columns = (_where(kept, indices).astype(np.int32) for indices in (rows, terms))
            self._entries.append((rows, columns, _where(kept, coefficient)))

    def charge(self, columns: Ints, dollars: Any, pricing_dollars: Any = None) -> None:
        """Add a cost for each unit of these variables, and what the pricing run counts instead, if it differs."""
        arrays = np.broadcast_arrays(columns, dollars, dollars if pricing_dollars is None else pricing_dollars)
        exists = arrays[0] >= 0
        self._costs.append(tuple(array[exists] for array in arrays))

    def build(self) -> tuple[Program, Floats]:
        """The program, and the pricing run's costs for the same variables."""
        rows, columns, weights = _joined(self._entries)
        matrix = sparse.csr_array((weights.astype(float), (rows, columns)), shape=(self.row_count, self.column_count))
        matrix.data[np.abs(matrix.data) < _NEGLIGIBLE_COEFFICIENT] = 0.0
        matrix.eliminate_zeros()

        charged, dollars, pricing_dollars = _joined(self._costs)
        cost = np.bincount(charged, dollars, self.column_count).astype(float)
        pricing_cost = np.bincount(charged, pricing_dollars, self.column_count).astype(float)

        types = _COLUMN_TYPES | _ROW_TYPES
        recorded = self._columns | self._rows
        fields: dict[str, Any] = {field: np.concatenate(recorded[field]).astype(types[field]) for field in types}
        return Program(cost=cost, matrix=matrix, **fields), pricing_cost


def _record(store: dict[str, list[Array]], where: Flags, **fields: Any) -> None:
    if where.any():
        for field, value in fields.items():
            store[field].append(_where(where, value))


def _where(where: Flags, value: Any) -> Array:
    """The value's cells where this holds. Broadcasting is avoided, as on a small array it takes most of the time."""
    if not isinstance(value, np.ndarray):
        return np.full(np.count_nonzero(where), value)
    return np.asarray((value if value.shape == where.shape else np.broadcast_to(value, where.shape))[where])


def _numbered(where: Flags, first: int) -> tuple[Ints, int]:
    """Consecutive indices from `first` in the cells `where` holds, and the next free index."""
    indices = np.full(where.shape, ABSENT)
    end = first + int(where.sum())
    indices[where] = np.arange(first, end)
    return indices, end


def _joined(batches: list[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(parts) for parts in zip(*batches, strict=True)]

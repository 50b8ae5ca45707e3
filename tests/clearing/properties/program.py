"""The plainest way to write a small mixed-integer program, solved by scipy."""

from math import inf

import numpy as np
from scipy import optimize, sparse


class Sum:
    """A linear expression. The key None holds its constant."""

    def __init__(self, terms=()):
        self.terms = dict(terms)

    def __add__(self, other):
        terms = dict(self.terms)
        for key, value in (other.terms if isinstance(other, Sum) else {None: other}).items():
            terms[key] = terms.get(key, 0.0) + value
        return Sum(terms)

    def __mul__(self, factor):
        return Sum({key: value * factor for key, value in self.terms.items()})

    def __sub__(self, other):
        return self + other * -1

    __radd__, __rmul__ = __add__, __mul__


class Program:
    def __init__(self):
        self.columns, self.rows, self.cost = [], [], []

    def variable(self, low=0.0, high=inf, *, cost=0.0, whole=False):
        self.columns.append((low, high, whole))
        variable = Sum({len(self.columns) - 1: 1.0})
        self.pay(variable * cost)
        return variable

    def pay(self, cost):
        self.cost += cost.terms.items()

    def at_most(self, left, right):
        self.rows.append((Sum() + left - right, -inf))

    def equal(self, left, right):
        self.rows.append((Sum() + left - right, 0.0))

    def minimum(self):
        """The least cost, or None if nothing is feasible."""
        cost = np.zeros(len(self.columns))
        for column, value in self.cost:
            cost[column] += value
        cells = [
            (n, key, value)
            for n, (row, _) in enumerate(self.rows)
            for key, value in row.terms.items()
            if key is not None
        ]
        rows, columns, values = zip(*cells, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), (len(self.rows), len(cost)))
        constant = np.array([row.terms.get(None, 0.0) for row, _ in self.rows])
        low, high, whole = np.array(self.columns, dtype=float).T
        found = optimize.milp(
            cost,
            constraints=(matrix, np.array([least for _, least in self.rows]) - constant, -constant),
            bounds=(low, high),
            integrality=whole,
            options={"mip_rel_gap": 0, "presolve": False},  # scipy's HiGHS can crash when it presolves these
        )
        assert found.status in (0, 2), found.message
        return found.fun

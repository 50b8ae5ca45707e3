"""Small wrong changes to a module's source, one at a time."""

import ast
import copy
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
NEGATIONS = {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In}
BOUNDARIES = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
REVERSALS = {ast.Lt: ast.Gt, ast.LtE: ast.Gt, ast.Gt: ast.Lt, ast.GtE: ast.Lt}
OPPOSITES = {
    one: other
    for pair in (
        ("min", "max"),
        ("any", "all"),
        ("minimum", "maximum"),
        ("fmin", "fmax"),
        ("argmin", "argmax"),
        ("arg_min", "arg_max"),
        ("min_horizontal", "max_horizontal"),
        ("any_horizontal", "all_horizontal"),
        ("is_null", "is_not_null"),
        ("ceil", "floor"),
    )
    for one, other in (pair, pair[::-1])
}
DROPPED_CALLS = {"filter", "clip", "abs"}
_NO_FIGURES = ("debug", "info", "isinstance", "zip")
TOLERANCE = 0.01
"""A number up to this is taken for a tolerance."""
SHARED_TOLERANCES = (
    "TOLERANCE_MW",
    "INSTANT",
    "SAME_MW",
    "SAME_FLOW_MW",
    "AT_LIMIT",
    "ZERO_DUAL",
    "HALF_A_CENT",
    "DFAX_TOLERANCE",
)


@dataclass(frozen=True)
class Mutant:
    path: Path
    line: int
    after: str
    span: tuple[int, int]
    """The bytes of the source that `after` replaces."""
    statement: int | None
    """The first line of the statement that holds it. None if it is run on import, and not by a call."""
    name: str
    """File, function or constant, and change. It outlasts edits elsewhere in the file."""

    def source(self):
        """The changed module. Later lines keep their numbers."""
        text, (start, end) = self.path.read_bytes(), self.span
        return text[:start] + f"({self.after}".encode() + b"\n" * text[start:end].count(b"\n") + b")" + text[end:]


def mutants_of(path):
    source = path.read_bytes()
    tree = ast.parse(source)
    line_starts = [0]
    for line in source.splitlines(keepends=True):
        line_starts.append(line_starts[-1] + len(line))
    tolerances = set(_tolerances(tree))
    seen = Counter()
    for node, owner, statement in _expressions(tree, "", None):
        start, end = (
            line_starts[node.lineno - 1] + node.col_offset,
            line_starts[node.end_lineno - 1] + node.end_col_offset,
        )
        line = node.func.end_lineno if isinstance(node, ast.Call) else node.lineno
        for changed in _changes(node, tolerances):
            after = ast.unparse(changed)
            name = f"{path.as_posix()} {owner}: {_difference(ast.unparse(node), after)}"
            seen[name] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            yield Mutant(path=path, line=line, after=after, span=(start, end), statement=statement, name=name)


def _tolerances(tree):
    """The names of the module's own small constants, and of the shared ones."""
    yield from SHARED_TOLERANCES
    for statement in tree.body:
        if isinstance(statement, ast.Assign):
            names, values = (getattr(side, "elts", [side]) for side in (statement.targets[0], statement.value))
            for name, value in zip(names, values, strict=False):
                if isinstance(name, ast.Name) and _is_tolerant(value, set()):
                    yield name.id


def _difference(before, after):
    same = next((at for at, pair in enumerate(zip_longest(before, after)) if pair[0] != pair[1]), 0)
    return " -> ".join(text[max(same - 24, 0) : same + 24].strip() for text in (before, after))


def _expressions(node, owner, statement):
    """All but those that decide no figure: annotations, decorators, messages, logging and digits to round to.

    Each comes with the name of the function or constant that holds it, and its `Mutant.statement`.
    """
    if isinstance(node, ast.JoinedStr | ast.Raise):
        return
    if statement is None and isinstance(node, ast.FunctionDef | ast.Assign | ast.AnnAssign):
        owner = getattr(node, "name", None) or ast.unparse(getattr(node, "target", None) or node.targets[0])
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list", "pattern"):
            continue
        if isinstance(node, ast.Call) and field != "func" and _called(node) in _NO_FIGURES:
            continue
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.Constant) and _called(node) == "round":
                continue
            if isinstance(child, ast.expr):
                yield child, owner, statement
            if isinstance(child, ast.AST):
                is_called = isinstance(child, ast.stmt) and (statement is not None or isinstance(node, ast.FunctionDef))
                yield from _expressions(child, owner, child.lineno if is_called else statement)


def _called(node):
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "attr", getattr(function, "id", None))


def _is_tolerant(node, tolerances):
    return any(
        getattr(part, "id", None) in tolerances
        or (isinstance(part, ast.Constant) and isinstance(part.value, float) and 0 < part.value <= TOLERANCE)
        for part in ast.walk(node)
    )


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _changes(node, tolerances):
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) if type(op) in OPERATORS:
            yield _with(node, op=OPERATORS[type(op)]())
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Compare(ops=[op]):
            # With a tolerance, < and <= are the same test, so there the comparison is turned round.
            table = NEGATIONS | (REVERSALS if _is_tolerant(node, tolerances) else BOUNDARIES)
            if type(op) in table:
                yield _with(node, ops=[table[type(op)]()])
        case ast.Constant(value=bool(flag)):
            yield ast.Constant(not flag)
        case ast.Constant(value=int(number) | float(number)):
            yield ast.Constant(number + 1 if number < 10 else number * 2)
        case ast.Call(func=ast.Attribute(attr=name) as method) if name in OPPOSITES:
            yield _with(node, func=_with(method, attr=OPPOSITES[name]))
        case ast.Call(func=ast.Name(id="min" | "max" | "any" | "all" as name)):
            yield _with(node, func=ast.Name(OPPOSITES[name]))
        case ast.Call(func=ast.Attribute(attr=name, value=subject), args=arguments) if name in DROPPED_CALLS:
            yield arguments[0] if getattr(subject, "id", None) == "np" else subject

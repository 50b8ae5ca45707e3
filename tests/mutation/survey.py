"""Which statements each test runs, and how long it takes."""

import ast
from contextlib import ExitStack, contextmanager

from tests.mutation.swapping import swapped


class _Marks(ast.NodeTransformer):
    """Puts `_reached("file:line")` before each statement of each function. That is much quicker than tracing."""

    def __init__(self, path):
        self.file, self.in_function = path.as_posix(), False

    def visit(self, node):
        in_function, self.in_function = self.in_function, self.in_function or isinstance(node, ast.FunctionDef)
        self.generic_visit(node)
        self.in_function = in_function
        if not (in_function and isinstance(node, ast.stmt)):
            return node
        return [ast.parse(f"_reached('{self.file}:{node.lineno}')").body[0], node]


@contextmanager
def marking(paths, reached):
    """Add `file:line` to the set `reached` for each statement that is run."""
    with ExitStack() as stack:
        for path in paths:
            marked = ast.unparse(_Marks(path).visit(ast.parse(path.read_bytes())))
            module = stack.enter_context(swapped(path, marked, constants_too=False))
            module._reached = reached.add
        yield

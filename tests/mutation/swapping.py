"""Give a module that is already imported other source for a while, so that one warm process can try every mutant."""

import inspect
import sys
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module


@contextmanager
def swapped(path, source, *, constants_too):
    """The module's functions stay the same objects and run the new code, so whoever imported them follows.

    What was built from its constants or classes on import does not follow. `afresh` is for that.
    """
    module = import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
    fresh = {"__name__": module.__name__, "__file__": module.__file__}
    exec(compile(source, module.__file__, "exec", dont_inherit=True), fresh)
    with ExitStack() as undo:
        _update(module, fresh, undo, constants_too)
        yield module


def _update(owner, fresh, undo, constants_too):
    for name, new in fresh.items():
        old = vars(owner).get(name, new)
        if old is new:
            continue
        if inspect.isclass(old):
            _update(old, vars(new), undo, constants_too)
        elif (function := _function_of(old)) is not None:
            for part in ("__code__", "__defaults__", "__kwdefaults__"):
                _set(function, part, getattr(_function_of(new), part), undo)
            if hasattr(old, "cache_clear"):
                old.cache_clear()
                undo.callback(old.cache_clear)
        elif constants_too and not name.startswith("__") and repr(old) != repr(new):
            for holder in _importers(owner, name, old):
                _set(holder, name, new, undo)


def _function_of(thing):
    if isinstance(thing, property | cached_property):
        thing = thing.fget if isinstance(thing, property) else thing.func
    thing = inspect.unwrap(thing) if callable(thing) or isinstance(thing, classmethod) else thing
    return thing if inspect.isfunction(thing) else None


def _importers(owner, name, value):
    """The owner, and the project's modules that hold the same value under the same name."""
    if inspect.isclass(owner):
        return [owner]
    packages = ("offersel", "clearing", owner.__name__)
    ours = [module for key, module in sys.modules.items() if key.startswith(packages)]
    return [module for module in ours if name in vars(module) and vars(module)[name] is value]


def _set(thing, name, value, undo):
    undo.callback(setattr, thing, name, getattr(thing, name))
    setattr(thing, name, value)

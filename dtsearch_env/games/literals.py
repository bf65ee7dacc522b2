"""States and moves as Python would write them, and back. Reading builds data, and never runs the text."""

import ast
import dataclasses
import enum
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

_UNSTEADY = re.compile(r"[{<]|np\.|array\(")  # what `repr` writes in hash order, by address, or with NumPy's names
_DEEPEST = 8


def fields_of(thing: Any) -> dict[str, Any] | None:
    """The named parts of a dataclass, a named tuple, or an object that has no `repr` of its own."""
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing) if field.repr}
    if isinstance(thing, tuple) and hasattr(thing, "_fields"):
        return dict(zip(thing._fields, thing, strict=True))
    if type(thing).__repr__ is not object.__repr__:
        return None
    return getattr(thing, "__dict__", {}) | slots_of(thing)


def slots_of(thing: Any) -> dict[str, Any]:
    slots = (vars(owner).get("__slots__", ()) for owner in type(thing).__mro__)
    names = (name for own in slots for name in ([own] if isinstance(own, str) else own))
    return {name: getattr(thing, name, None) for name in names if not name.startswith("__")}


def write_literal(thing: Any, depth: int = 0) -> str:
    """As `repr`, but the same in every process.

    >>> write_literal((np.int64(3), frozenset("ba")))
    "(3, frozenset({'a', 'b'}))"
    """
    text = repr(thing)
    if not _UNSTEADY.search(text):
        return text
    if depth > _DEEPEST:
        return "..."
    if isinstance(thing, enum.Enum):
        return f"{type(thing).__name__}.{thing.name}"
    if isinstance(thing, np.generic | np.ndarray):
        return write_literal(thing.tolist(), depth + 1)
    if (fields := fields_of(thing)) is not None:
        named = (f"{name}={write_literal(part, depth + 1)}" for name, part in fields.items())
        return f"{type(thing).__name__}({', '.join(named)})"
    if type(thing) not in (tuple, list, frozenset, set):
        return text
    parts = [write_literal(part, depth + 1) for part in thing]
    if isinstance(thing, frozenset | set):
        return f"{type(thing).__name__}({{{', '.join(sorted(parts))}}})"
    return f"[{', '.join(parts)}]" if isinstance(thing, list) else f"({', '.join(parts)}{',' * (len(parts) == 1)})"


def read_literal(text: str, classes: Iterable[Any]) -> Any:
    """What `write_literal` wrote. Those of `classes` that are dataclasses, named tuples or enums may be named in it.

    It raises `ValueError` for anything else.
    """
    known: dict[str, Any] = {one.__name__: one for one in classes if _holds_data(one)} | {"frozenset": frozenset}

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Tuple(parts):
                return tuple(map(build, parts))
            case ast.Set(parts):
                return frozenset(map(build, parts))
            case ast.Attribute(ast.Name(name), member) if isinstance(known.get(name), enum.EnumType):
                return known[name][member]
            case ast.Call(ast.Name(name), arguments, keywords) if name in known:
                return known[name](*map(build, arguments), **{str(one.arg): build(one.value) for one in keywords})
        return ast.literal_eval(node)

    try:
        return build(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, TypeError, KeyError, RecursionError, MemoryError) as error:
        raise ValueError(error) from None


def classes_in(thing: Any, depth: int = 0) -> Iterator[type]:
    """The class of a value, and those of its parts."""
    yield type(thing)
    if depth < _DEEPEST:
        for part in thing if isinstance(thing, tuple | frozenset) else (fields_of(thing) or {}).values():
            yield from classes_in(part, depth + 1)


def _holds_data(one: Any) -> bool:
    return isinstance(one, type) and (
        dataclasses.is_dataclass(one) or issubclass(one, enum.Enum) or (issubclass(one, tuple) and one is not tuple)
    )

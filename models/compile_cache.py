"""Where Numba keeps a compiled loop, under a name that changes whenever its code could.

Numba itself watches only the loop's own file, though it freezes constants and helpers from others.
Stale code would give wrong results, or write outside an array.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def compiled(function: Any, signature: tuple, options: dict[str, Any]) -> tuple[Callable, bool]:
    """And whether it is kept for the next process."""
    import numba

    made_of = repr([signature, options, *_parts(function, set())]).encode()
    function.__qualname__ = f"{function.__name__}_{blake2b(made_of, digest_size=8).hexdigest()}"
    for _ in range(2):
        try:
            return numba.njit([signature], cache=True, **options)(function), True
        except Exception:  # a damaged file can raise nearly anything
            _forget(function)
    return numba.njit([signature], **options)(function), False


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    if isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, int | float | str | tuple | np.generic):
        yield value
    elif isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        yield from _parts_of_code(value.__code__, value.__globals__, seen)


def _parts_of_code(code: CodeType, names: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        nested = isinstance(constant, CodeType)
        yield from _parts_of_code(constant, names, seen) if nested else _parts(constant, seen)
    for found in filter(lambda each: each is not None, map(names.get, code.co_names)):
        of_module = map(vars(found).get, code.co_names) if isinstance(found, ModuleType) else ()
        for each in (found, *of_module):
            yield from _parts(each, seen)


def _forget(function: FunctionType) -> None:
    """There may be nowhere to keep it, or no room there."""
    import numba

    with suppress(RuntimeError, OSError):
        folder = Path(str(numba.njit(cache=True)(function).stats.cache_path))
        for file in folder.glob(f"*.{function.__qualname__}-*"):
            file.unlink()

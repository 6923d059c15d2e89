"""Plain loops over arrays, which Numba compiles once there is enough work to pay for loading it.

Until then they run as Python, so a small file starts at once. Only Python checks an index, so a
loop is never given one that came from outside unchecked. An index that is made unsigned spares the
compiled loop its test for a negative one.
"""

from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Annotated, Any, Generic, NamedTuple, ParamSpec, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from . import compile_cache

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")

# A loop's annotations are its signature. An array is contiguous and only read, unless marked.
Ints = Annotated[NDArray[np.int64], np.int64, 1]
Ints32 = Annotated[NDArray[np.int32], np.int32, 1]
Table = Annotated[NDArray[np.int64], np.int64, 2]
Table32 = Annotated[NDArray[np.int32], np.int32, 2]
Bytes = Annotated[NDArray[np.uint8], np.uint8, 1]
Flags = Annotated[NDArray[np.bool_], np.bool_, 1]
Floats = Annotated[NDArray[np.float64], np.float64, 1]
FloatTable = Annotated[NDArray[np.float64], np.float64, 2]
Unsigned = Annotated[NDArray[np.uint64], np.uint64, 1]
Words = Annotated[NDArray[np.uint64], np.uint64, 2]
Out = Annotated[T, "out"]
Strided = Annotated[T, "strided"]

UNKEPT = (
    "compiled code cannot be kept, so every start compiles it again; set NUMBA_CACHE_DIR to a "
    "folder that can be written"
)

# A loop makes no arrays, so Numba need not count references to them.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_ROWS_AS_PYTHON = 15_000  # about a tenth of a second; loading Numba takes half
_CALL = 20  # what a call costs as Python, in rows


class _State:
    rows_left: float = _ROWS_AS_PYTHON
    kept = True


_loops: list["Loop"] = []
_helpers: list[Callable] = []  # that Numba has not been told of


class _Array(NamedTuple):
    kind: type
    dimensions: int
    out: bool
    strided: bool

    def fits(self, array: Any) -> bool:
        return (
            isinstance(array, np.ndarray)
            and (array.dtype, array.ndim) == (self.kind, self.dimensions)
            and (self.strided or array.flags.c_contiguous)
            and (array.flags.writeable or not self.out)
        )


class Loop(Generic[P, R]):
    """A decorator. The length of a loop's first argument is taken as the measure of its work."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.plain = function
        update_wrapper(self, function)
        _loops.append(self)

    def __call__(self, *args: P.args, **_: P.kwargs) -> R:
        if _State.rows_left <= 0:
            return self.compiled(*args)
        first: Any = args[0]
        _State.rows_left -= len(first) + _CALL
        return self._as_python(args) if _State.rows_left > 0 else self.compiled(*args)

    @cached_property
    def compiled(self) -> Callable[..., R]:
        import numba
        from numba.extending import register_jitable

        _compile_prefetch()
        while _helpers:
            register_jitable(forceinline=True, **_OPTIONS)(_helpers.pop())
        signature = tuple(_numba_type(numba, each) for each in self._parameters)
        function, is_kept = compile_cache.compiled(self.plain, signature, _OPTIONS)
        _State.kept &= is_kept
        return function

    @cached_property
    def _parameters(self) -> list[_Array | type]:
        hints = (hint for name, hint in self.plain.__annotations__.items() if name != "return")
        return [_array(hint) if get_origin(hint) else hint for hint in hints]

    def _as_python(self, args: tuple) -> R:
        """It refuses what the compiled loop would, so that a small test shows the mistake."""
        for n, (wanted, given) in enumerate(zip(self._parameters, args, strict=True), 1):
            if isinstance(wanted, _Array) and not wanted.fits(given):
                raise TypeError(f"argument {n} of {self.plain.__name__} must be {wanted}")
        plain: Callable[..., R] = self.plain
        with np.errstate(over="ignore"):
            return _unboxed(plain(*args))


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """A decorator for a function that loops call."""
    _helpers.append(function)
    return function


def prefetch(array: NDArray, at: int) -> None:
    """For a loop: has the processor start to fetch that element, counting through all dimensions.
    It changes nothing, so any index will do."""


@cache
def _compile_prefetch() -> None:
    from llvmlite import ir
    from numba import types
    from numba.core.cgutils import get_or_insert_function
    from numba.extending import intrinsic, overload

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, given[0]).data
        address = builder.bitcast(builder.gep(start, [given[1]]), ir.IntType(8).as_pointer())
        flags = [ir.IntType(32)(n) for n in (0, 3, 1)]  # to read, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *flags)])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *flags])
        return context.get_dummy_value()

    instruction: Any = intrinsic(lambda _, array, at: (types.void(array, types.int64), emit))
    options: Any = {"forceinline": True, **_OPTIONS}
    overload(prefetch, jit_options=options)(
        lambda array, at: lambda array, at: instruction(array, at)
    )


def compile_all() -> bool:
    """Every loop that has been imported, now, so that no alert waits for one. Returns `kept`."""
    _State.rows_left = 0
    for loop in _loops:
        loop.compiled  # noqa: B018
    return kept()


def kept() -> bool:
    """Whether all that has been compiled is kept for the next process."""
    return _State.kept


def _unboxed(result: Any) -> Any:
    """With Python's own numbers, as a compiled loop returns."""
    if isinstance(result, tuple):
        return tuple(map(_unboxed, result))
    return result.item() if isinstance(result, np.generic) else result


def _array(hint: Any) -> _Array:
    _, kind, dimensions, *marks = get_args(hint)
    return _Array(kind, dimensions, "out" in marks, "strided" in marks)


def _numba_type(numba: Any, wanted: _Array | type) -> Any:
    if not isinstance(wanted, _Array):
        return numba.from_dtype(np.dtype(wanted))
    element, layout = numba.from_dtype(np.dtype(wanted.kind)), "A" if wanted.strided else "C"
    return numba.types.Array(element, wanted.dimensions, layout, readonly=not wanted.out)

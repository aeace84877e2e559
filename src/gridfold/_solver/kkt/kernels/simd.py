"""Vectors that live in registers, as a Numba type with arithmetic, and the two ways to compile.

A compiler does not vectorise a loop over twenty arrays by itself, nor keep the sums of a matrix
product in registers. With this type the kernels say so outright, and LLVM maps it to any processor.
"""

import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba import extending, njit
from numba.core import cgutils, config, types
from numba.extending import lower_builtin, models, register_model, type_callable

from gridfold._solver import constants

# Numba's own annotation overlooks that callers leave out an intrinsic's first argument.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


def _has_wide_registers() -> bool:
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


WIDTH, NARROW = (32, 8) if _has_wide_registers() else (8, 4)
"""The numbers in a strip, four of which fill half the registers, and in one register. A strip in
single precision has twice as many."""

_IS_X86 = binding.get_process_triple().startswith("x86_64")
_FLUSH_BITS = 0x8040
"""Flush-to-zero and denormals-are-zero, in the register MXCSR."""

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(constants.__file__)]
_SOURCES = b"".join(file.read_bytes() for file in _FILES)
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it if any folder can be written to."""
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel is ready, or has been compiled before."""
    folder = compiled.stats.cache_path
    name = f"*{compiled.py_func.__qualname__}*.nbi"
    return bool(compiled.signatures or (folder and any(Path(folder).glob(name))))


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return njit(**_INLINED, **_OPTIONS)(function)


class Vector(types.Type):
    def __init__(self, doubles: int, number: types.Float = types.float64) -> None:
        """It is as long as so many numbers in double precision."""
        self.width, self.number = doubles * 64 // number.bitwidth, number
        super().__init__(f"Vector{self.width}x{number.bitwidth}")

    @property
    def llvm(self) -> ir.VectorType:
        is_double = self.number == types.float64
        return ir.VectorType(ir.DoubleType() if is_double else ir.FloatType(), self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _lanes(numbers: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), numbers)


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated in every lane."""
    vector, found = signature.return_type, []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, Vector):
            number = context.cast(builder, value, kind, vector.number)
            first = builder.insert_element(vector.llvm(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _lanes([0] * vector.width))
        found.append(value)
    return found


def _vector_among(*kinds: Any) -> Vector | None:
    return next((kind for kind in kinds if isinstance(kind, Vector)), None)


def _define(operation: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _as_vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(operation)(lambda context: lambda left, right: _vector_among(left, right))
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(operation, *kinds)(lower)


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), "f" + _name.removeprefix("true"))


def _lanewise(emit: Callable[..., Any], *kinds: Any, vector: Vector | None = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature, values))

    result: Any = vector or _vector_among(*kinds)
    return result(*kinds), generate


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(a.type, [a.type])
        full_name = f"llvm.{name}.v{a.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [a])

    return emit


@intrinsic
def strip(typing: Any, number: Any) -> Any:
    """A strip with this number in every lane."""
    return _lanewise(lambda builder, a: a, number, vector=Vector(WIDTH))


@intrinsic
def zeros_for(typing: Any, array: Any) -> Any:
    """A strip of zeros in the precision of this array."""
    vector = Vector(WIDTH, array.dtype)
    return vector(array), lambda *_: vector.llvm(None)


@intrinsic
def width_for(typing: Any, array: Any) -> Any:
    """The numbers in a strip of this array."""
    width = Vector(WIDTH, array.dtype).width
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, width)


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_larger, a, b)


@intrinsic
def smaller(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda ll, x, y: ll.select(ll.fcmp_ordered("<", x, y), x, y), a, b)


@intrinsic
def where_positive(typing: Any, test: Any, value: Any) -> Any:
    """`value` in the lanes in which `test` is above 0, and 0 in the others."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        zero = x.type(None)
        return builder.select(builder.fcmp_ordered(">", x, zero), y, zero)

    return _lanewise(emit, test, value)


@intrinsic
def root(typing: Any, a: Any) -> Any:
    return _lanewise(_call("sqrt"), a)


@intrinsic
def magnitude(typing: Any, a: Any) -> Any:
    return _lanewise(_call("fabs"), a)


def _reduction(vector: Vector, combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, count = values[0], vector.width
        while count := count // 2:
            halves = (_lanes(list(range(start, start + count))) for start in (0, count))
            value = combine(builder, *(builder.shuffle_vector(value, value, h) for h in halves))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), generate


@intrinsic
def total(typing: Any, a: Any) -> Any:
    return _reduction(a, lambda builder, x, y: builder.fadd(x, y))


@intrinsic
def largest(typing: Any, a: Any) -> Any:
    return _reduction(a, _larger)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Return the address of `array[index]`, with the index padded by zeros. Nothing is checked."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    given = zip(cgutils.unpack_tuple(builder, values[-1]), kinds[-1], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    index += [context.get_constant(types.intp, 0)] * (kinds[0].ndim - len(index))
    return cgutils.get_item_pointer(context, builder, kinds[0], array, index)


def _load(width: int, array: Any, index: Any) -> Any:
    vector = Vector(width, array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(builder.bitcast(address, vector.llvm.as_pointer()), align=4)

    return vector(array, types.StarArgTuple.from_types(index)), generate


@intrinsic
def load(typing: Any, array: Any, *index: Any) -> Any:
    """The strip that starts at `array[index]`."""
    return _load(WIDTH, array, index)


@intrinsic
def load_narrow(typing: Any, array: Any, *index: Any) -> Any:
    return _load(NARROW, array, index)


@intrinsic
def store(typing: Any, array: Any, vector: Any, *index: Any) -> Any:
    """Write a vector from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        builder.store(values[1], builder.bitcast(address, vector.llvm.as_pointer()), align=4)

    return types.void(array, vector, types.StarArgTuple.from_types(index)), generate


@intrinsic
def add_to(typing: Any, array: Any, vector: Any, *index: Any) -> Any:
    """Add a vector to what stands from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        address = builder.bitcast(address, vector.llvm.as_pointer())
        summed = builder.fadd(builder.load(address, align=4), values[1], flags=("contract",))
        builder.store(summed, address, align=4)

    return types.void(array, vector, types.StarArgTuple.from_types(index)), generate


@intrinsic
def entry(typing: Any, values: Any, number: Any) -> Any:
    """Entry `number` of a matrix: a strip of hours from a table, a plain number from a list."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        index = types.UniTuple(number, 1)
        packed = context.make_tuple(builder, index, [given[1]])
        address = _address(context, builder, (values, index), (given[0], packed))
        if values.ndim > 1:
            address = builder.bitcast(address, Vector(WIDTH).llvm.as_pointer())
        return builder.load(address, align=4)

    result: Any = Vector(WIDTH) if values.ndim > 1 else values.dtype
    return result(values, number), generate


@intrinsic
def align_stack(typing: Any) -> Any:
    """Call this first in a kernel. Otherwise each register that is set aside straddles two cache
    lines, which can double the time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        slot = cgutils.alloca_once(builder, ir.DoubleType())
        slot.align = 64
        # An empty instruction that uses the slot keeps it from being optimised away.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.void(), generate


def _control_word(builder: Any, instruction: str, word: Any = None) -> Any:
    slot = cgutils.alloca_once_value(builder, ir.IntType(32)(0) if word is None else word)
    kind = ir.FunctionType(ir.VoidType(), [slot.type])
    name = f"llvm.x86.sse.{instruction}"
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [slot])
    return builder.load(slot)


@intrinsic
def flush_subnormals(typing: Any) -> Any:
    """Have an x86 processor take subnormal numbers as 0, since they are many times slower there.

    Return its former setting, which must be restored before the kernel ends.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _IS_X86:
            return ir.IntType(32)(0)
        former = _control_word(builder, "stmxcsr")
        _control_word(builder, "ldmxcsr", builder.or_(former, former.type(_FLUSH_BITS)))
        return former

    return types.int32(), generate


@intrinsic
def restore_subnormals(typing: Any, former: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if _IS_X86:
            _control_word(builder, "ldmxcsr", values[0])

    return types.void(former), generate


@intrinsic
def prefetch(typing: Any, array: Any, *index: Any) -> Any:
    """Ask for a cache line ahead of its use. The index need not exist."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return types.void(array, types.StarArgTuple.from_types(index)), generate


@helper
def prefetch_fields(array: Any, tile: int, j: int, first: int, stop: int) -> None:
    """Prefetch some fields of the column after the next."""
    for field in range(first, stop):
        for lane in range(0, WIDTH, 8):
            prefetch(array, tile, j + 2, field, lane)


@helper
def clear(table: Any) -> None:
    """Set a table to 0 whose rows are whole strips."""
    for row in range(table.shape[0]):
        for column in range(0, table.shape[1], width_for(table)):
            store(table, zeros_for(table), row, column)

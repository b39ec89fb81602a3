"""Packs: one 512-bit vector of numbers as a numba value, with the arithmetic of a single number.

A pack holds 8 doubles or 16 singles, one to a *lane*: the sigma points of a filter, the starts of a search
or successive samples of a curve. Physics written for scalars runs on packs unchanged, in registers, and
does not depend on the compiler's vectoriser. On narrower hardware LLVM splits each pack.

Comparisons give a mask, which `where`, `any_lane`, `&`, `|` and `~` take. Every function here also takes
plain floats.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

PACK_BITS = 512
LANES = PACK_BITS // 64

Real: TypeAlias = Any
"""A float or a pack."""

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which numba's own hints demand

_CONTRACT = ("contract",)


class Pack(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        self.lanes = PACK_BITS // dtype.bitwidth
        super().__init__(f"Pack({dtype})")


class Mask(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"Mask({lanes})")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, ir.VectorType(manager[pack.dtype].get_value_type(), pack.lanes))


@register_model(Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: Mask) -> None:
        super().__init__(manager, mask, ir.VectorType(ir.IntType(1), mask.lanes))


def _common_type(*operands: types.Type) -> Any:
    return next((operand for operand in operands if isinstance(operand, Pack)), types.float64)


def _broadcast(context: Any, builder: Any, value: Any, given: types.Type, wanted: types.Type) -> Any:
    """`value` as the `wanted` type; a scalar fills every lane."""
    if given == wanted or not isinstance(wanted, Pack):
        return context.cast(builder, value, given, wanted)
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, given, wanted.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(
        first, empty, ir.Constant(ir.VectorType(ir.IntType(32), wanted.lanes), None)
    )


def _operands(context: Any, builder: Any, given: Any, values: Any) -> list[Any]:
    wanted = _common_type(*given)
    return [_broadcast(context, builder, v, t, wanted) for v, t in zip(values, given, strict=True)]


def _call_llvm(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """Call the LLVM intrinsic `name`, in its form for the type of the last argument."""
    kind = arguments[-1].type
    vector = isinstance(kind, ir.VectorType)
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if vector else kind.intrinsic_name
    declared = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def _define(function: Callable[..., Any], forms: list[tuple[type, ...]], result: Any, emit: Any) -> None:
    """Teach numba that `function` of the operand kinds in `forms` is the instruction `emit`."""

    class Typing(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            matches = any(len(form) == len(given) and all(map(isinstance, given, form)) for form in forms)
            return signature(result(*given), *given) if matches else None

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        masks = isinstance(call.args[0], Mask)
        return emit(builder, *(values if masks else _operands(context, builder, call.args, values)))

    infer_global(function)(Typing)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _define_operators() -> None:
    mixed: list[tuple[type, ...]] = [(Pack, Pack), (Pack, types.Number), (types.Number, Pack)]
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for spelling in (name, f"i{name}"):
            _define(
                getattr(operator, spelling),
                mixed,
                _common_type,
                lambda builder, a, b, op=instruction: getattr(builder, op)(a, b, flags=_CONTRACT),
            )
    for name, symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(
            getattr(operator, name),
            mixed,
            lambda *given: Mask(_common_type(*given).lanes),
            lambda builder, a, b, op=symbol: builder.fcmp_ordered(op, a, b),
        )
    _define(operator.neg, [(Pack,)], _common_type, lambda builder, a: builder.fneg(a))
    for function, llvm_name in ((abs, "fabs"), (math.sqrt, "sqrt")):
        _define(function, [(Pack,)], _common_type, lambda b, a, op=llvm_name: _call_llvm(b, op, a.type, a))
    _define(operator.and_, [(Mask, Mask)], lambda a, b: a, lambda builder, a, b: builder.and_(a, b))
    _define(operator.or_, [(Mask, Mask)], lambda a, b: a, lambda builder, a, b: builder.or_(a, b))
    _define(operator.invert, [(Mask,)], lambda a: a, lambda builder, a: builder.not_(a))


_define_operators()


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `condition` holds and `no` in the others."""
    result = _common_type(yes, no)
    if isinstance(condition, Mask) and not isinstance(result, Pack):
        result = Pack(types.float64 if condition.lanes == LANES else types.float32)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        choices = [_broadcast(context, builder, values[i], call.args[i], result) for i in (1, 2)]
        return builder.select(values[0], *choices)

    return result(condition, yes, no), emit


@intrinsic
def like(typing: Any, value: Any, example: Any) -> Any:
    """The scalar `value` in the type of `example`."""
    return example(value, example), lambda c, b, call, v: _broadcast(c, b, v[0], call.args[0], example)


@intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        if not isinstance(condition, Mask):
            return values[0]
        bits = ir.IntType(condition.lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(condition), emit


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def across_lanes(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            vector, half = values[0], value.lanes // 2
            while half:
                kind = ir.VectorType(ir.IntType(32), half)
                low, high = (ir.Constant(kind, list(range(first, first + half))) for first in (0, half))
                vector = combine(builder, *(builder.shuffle_vector(vector, vector, h) for h in (low, high)))
                half //= 2
            scalar = builder.extract_element(vector, ir.IntType(32)(0))
            return context.cast(builder, scalar, value.dtype, types.float64)

        return types.float64(value), emit if isinstance(value, Pack) else lambda c, b, call, v: v[0]

    return intrinsic(across_lanes)


lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
lane_max = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    """The number in one lane."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        if not isinstance(value, Pack):
            return values[0]
        return context.cast(builder, builder.extract_element(*values), value.dtype, types.float64)

    return types.float64(value, index), emit


@intrinsic
def lane_count(typing: Any, value: Any) -> Any:
    count = value.lanes if isinstance(value, Pack) else 1
    return types.intp(value), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def lane_numbers(typing: Any, example: Any) -> Any:
    """0, 1, 2 and so on, in the type of the pack `example`."""
    numbers = [float(index) for index in range(example.lanes)]
    return example(example), lambda context, *_: ir.Constant(context.get_value_type(example), numbers)


def _address(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """The address of `array[row, column]`, from a call's first three arguments, as that of a pack."""
    kind = call.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], call.args[i], types.intp) for i in (1, 2)]
    element = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(element, context.get_value_type(Pack(kind.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """The pack that begins at `array[row, column]`. Rows must be padded to whole packs."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pack = context.get_value_type(call.return_type)
        return builder.load(_address(context, builder, call, values), align=4, typ=pack)

    return (Pack(array.dtype)(array, row, column), emit) if array.ndim == 2 and array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write a pack, or a scalar in every lane, from `array[row, column]` on."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pack = _broadcast(context, builder, values[3], call.args[3], Pack(array.dtype))
        builder.store(pack, _address(context, builder, call, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, row, column, value), emit) if array.ndim == 2 and array.layout == "C" else None


@intrinsic
def nearest_integer(typing: Any, value: Any) -> Any:
    return value(value), lambda c, builder, call, v: _call_llvm(builder, "rint", v[0].type, v[0])


@intrinsic
def is_single(typing: Any, value: Any) -> Any:
    """A compile-time constant: whether `value` is a pack of singles, which needs shorter series."""
    single = isinstance(value, Pack) and value.dtype == types.float32
    return types.boolean(value), lambda context, *_: context.get_constant(types.boolean, single)


def _bit_layout(value: types.Type) -> tuple[Any, int, int]:
    """The integer type of the same size as `value`, its mantissa bits and its exponent bias."""
    width = value.dtype.bitwidth if isinstance(value, Pack) else 64
    integer = ir.VectorType(ir.IntType(width), value.lanes) if isinstance(value, Pack) else ir.IntType(64)
    return (integer, 52, 1023) if width == 64 else (integer, 23, 127)


@intrinsic
def binary_exponent(typing: Any, value: Any) -> Any:
    """floor(log2(value)) of a positive, normal number."""
    integer, mantissa, bias = _bit_layout(value)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], integer), ir.Constant(integer, mantissa))
        return builder.sitofp(builder.sub(biased, ir.Constant(integer, bias)), values[0].type)

    return value(value), emit


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 to a whole `exponent` within the range of normal numbers."""
    integer, mantissa, bias = _bit_layout(exponent)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        # Adding 2**mantissa leaves the biased exponent in the low bits, with no slow conversion.
        shifted = builder.fadd(values[0], ir.Constant(values[0].type, 2.0**mantissa + bias))
        bits = builder.shl(builder.bitcast(shifted, integer), ir.Constant(integer, mantissa))
        return builder.bitcast(bits, values[0].type)

    return exponent(exponent), emit


@intrinsic
def common_bits(typing: Any, table: Any, first: Any, second: Any, own: Any) -> Any:
    """For each lane, how many of the bits in `own` are set in both of two words of a table of int64.

    `first` and `second` are packs of whole numbers that count words from the start of the table.
    """

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        words = context.make_array(table)(context, builder, values[0]).data
        narrow, wide = (ir.VectorType(ir.IntType(width), first.lanes) for width in (32, 64))
        places = builder.fptosi(values[1], narrow), builder.fptosi(values[2], narrow)
        both = ir.Constant(wide, ir.Undefined)
        for index in map(ir.IntType(32), range(first.lanes)):
            a, b = (builder.load(builder.gep(words, [builder.extract_element(p, index)])) for p in places)
            both = builder.insert_element(both, builder.and_(builder.and_(a, b), values[3]), index)
        return builder.sitofp(builder.trunc(_call_llvm(builder, "ctpop", wide, both), narrow), values[1].type)

    return first(table, first, second, own), emit

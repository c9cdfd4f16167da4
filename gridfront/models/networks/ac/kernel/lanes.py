"""A Numba type that holds one number for each of several individuals, as a CPU vector.

Arithmetic on it compiles to vector instructions of whatever width the machine has. Lanes never mix,
so a NaN in one cannot reach another.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gridfront._arrays import Floats

WIDTH = 8

Lanes = Any
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vector(builder: Any, value: Any) -> Any:
    """A scalar is spread over all lanes."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_vector(builder, a) for a in arguments), flags=("contract",))

    for operands in (_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES):
        lower_builtin(operation, *operands)(emit)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")

if TYPE_CHECKING:

    def load(array: Floats, row: int) -> Lanes: ...
    def store(array: Floats, row: int, value: Lanes | float) -> None: ...
    def pick(
        a: Lanes | float, b: Lanes | float, if_less: Lanes | float, otherwise: Lanes | float
    ) -> Lanes: ...

else:

    @intrinsic
    def load(_, array, row):
        """One row of a contiguous array that is WIDTH wide."""

        def emit(context, builder, signature, arguments):
            return builder.load(_address(context, builder, signature, arguments), align=8)

        return _LANES(array, types.intp), emit

    @intrinsic
    def store(_, array, row, value):
        def emit(context, builder, signature, arguments):
            builder.store(
                _vector(builder, arguments[2]), _address(context, builder, signature, arguments), align=8
            )

        return types.void(array, types.intp, value), emit

    @intrinsic
    def pick(_, a, b, if_less, otherwise):
        """Lane by lane, `if_less` where a < b. A NaN is not less than anything."""

        def emit(context, builder, signature, arguments):
            left, right, first, second = (_vector(builder, argument) for argument in arguments)
            return builder.select(builder.fcmp_ordered("<", left, right), first, second)

        return _LANES(a, b, if_less, otherwise), emit

"""Let kernels pass a named tuple of arrays as one pointer.

Numba passes a tuple by value, seven words for each array in it. A timeline's state has a hundred arrays,
so each call would copy kilobytes, and compiling those calls would take minutes.
"""

import zlib
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, overload, register_model

Value = TypeVar("Value")


def by_reference(value: Value) -> Value:
    """The same tuple, or None. Its fields read as usual, and it lasts as long as the calling kernel runs."""
    return value


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into the symbols of machine code from several processes, which must not clash.
        layout = zlib.crc32(target.name.encode())
        super().__init__(f"Reference({target.instance_class.__name__}, {layout:x})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        """A tuple within the tuple is a reference too."""
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    field, address = reference.target[position], cgutils.gep_inbounds(builder, pointer, 0, position)
    if isinstance(field, types.BaseNamedTuple):
        return address
    return impl_ret_borrowed(context, builder, field, builder.load(address))


def _address_of(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(value)(value), emit


def _compiled_by_reference(value: Any) -> Any:
    if isinstance(value, types.NoneType):
        return lambda value: None
    return lambda value: _address(value)


_address = intrinsic(_address_of)
lower_getattr_generic(_Reference)(_read_field)
overload(by_reference, inline="always", strict=False)(_compiled_by_reference)

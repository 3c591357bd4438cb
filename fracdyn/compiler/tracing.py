"""Plain Python arithmetic, recorded as LLVM code that does the same to a whole vector of numbers.

Inside `with Program(width)`, a `Value` stands for one number in each of `width` lanes, or for one number that
all share. Each operation on it is written down, not done. Nothing is reordered or fused behind the code's
back, so every processor and every lane rounds alike.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

REAL, WHOLE = ir.DoubleType(), ir.IntType(64)

_tracing = threading.local()


def current() -> "Program":
    program: Program = _tracing.program
    return program


def _element(kind: ir.Type) -> ir.Type:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _like(kind: ir.Type, element: ir.Type) -> ir.Type:
    return ir.VectorType(element, kind.count) if isinstance(kind, ir.VectorType) else element


def _raw(*operands: Any, spread: bool = False) -> list[Any]:
    """The operands in one type: a Python number takes that of the others, and a shared one is spread over lanes."""
    program, types = current(), [operand.raw.type for operand in operands if isinstance(operand, Value)]
    element = _element(types[0]) if types else REAL
    spread = spread or any(isinstance(kind, ir.VectorType) for kind in types)
    number = float if element == REAL else int
    raws = [x.raw if isinstance(x, Value) else element(number(x)) for x in operands]
    return [program.spread(raw) if spread else raw for raw in raws]


def _operator(on_reals: str, on_wholes: str, swapped: bool = False) -> Callable[["Value", Any], "Value"]:
    def apply(self: "Value", other: Any) -> "Value":
        left, right = _raw(self, other)[:: -1 if swapped else 1]
        return Value(getattr(current().builder, on_reals if self.is_real else on_wholes)(left, right))

    return apply


def _comparison(sign: str) -> Callable[["Value", Any], Any]:
    def apply(self: "Value", other: Any) -> "Value":
        builder = current().builder
        compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return Value((compare if self.is_real else builder.icmp_signed)(sign, *_raw(self, other)))

    return apply


class Value:
    """A real number, a whole number or a truth, in each lane or shared by all."""

    def __init__(self, raw: Any) -> None:
        self.raw, self.is_real = raw, _element(raw.type) == REAL

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swapped=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", swapped=True)
    __floordiv__, __mod__ = _operator("", "sdiv"), _operator("", "srem")
    __and__, __or__, __xor__ = _operator("", "and_"), _operator("", "or_"), _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals, differs_from = _comparison("=="), _comparison("!=")

    def __neg__(self) -> "Value":
        return Value(current().builder.fneg(self.raw)) if self.is_real else 0 - self

    def __pos__(self) -> "Value":
        return self

    def __invert__(self) -> "Value":
        return self ^ True

    def __abs__(self) -> "Value":
        return _intrinsic("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet: use where() or when()")


def _intrinsic(name: str, *operands: Any) -> Value:
    raws = _raw(*operands)
    kind = raws[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    return Value(current().call(f"llvm.{name}.{suffix}", kind, raws))


def fma(a: Any, b: Any, c: Any) -> Value:
    """a·b + c, rounded once."""
    return _intrinsic("fma", a, b, c)


def sqrt(value: Any) -> Value:
    return _intrinsic("sqrt", value)


def where(condition: Value, yes: Any, no: Any) -> Value:
    return Value(
        current().builder.select(condition.raw, *_raw(yes, no, spread=isinstance(condition.raw.type, ir.VectorType)))
    )


def any_lane(condition: Value) -> Value:
    if not isinstance(condition.raw.type, ir.VectorType):
        return condition
    return Value(current().builder.bitcast(condition.raw, ir.IntType(condition.raw.type.count))).differs_from(0)


def bits(value: Value) -> Value:
    return Value(current().builder.bitcast(value.raw, _like(value.raw.type, WHOLE)))


def from_bits(value: Value) -> Value:
    return Value(current().builder.bitcast(value.raw, _like(value.raw.type, REAL)))


def real(value: Any) -> Value:
    """A whole number, or a Python one, as a real Value."""
    if not isinstance(value, Value):
        return Value(REAL(float(value)))
    return value if value.is_real else Value(current().builder.sitofp(value.raw, _like(value.raw.type, REAL)))


def in_each_lane(value: Any) -> Value:
    return Value(_raw(real(value), spread=True)[0])


def lane_by_lane(function: str, value: Value) -> Value:
    """A function of the C library, called for each lane in turn."""
    program = current()
    if not isinstance(value.raw.type, ir.VectorType):
        return Value(program.call(function, REAL, [value.raw]))
    cell = Cell(value)
    lanes = Array(program.builder.bitcast(cell.place, REAL.as_pointer()))
    with loop(0, program.width) as lane:
        lanes.set_number(lane, Value(program.call(function, REAL, [lanes.number(lane).raw])))
    return cell.value


class Cell:
    """A variable that keeps its value from one pass of a loop to the next. A Python number fills every lane."""

    def __init__(self, value: Any) -> None:
        self._spread = not isinstance(value, Value) or isinstance(value.raw.type, ir.VectorType)
        self.place = current().entry.alloca(_raw(value, spread=self._spread)[0].type)
        self.value = value

    @property
    def value(self) -> Value:
        return Value(current().builder.load(self.place))

    @value.setter
    def value(self, value: Any) -> None:
        current().builder.store(_raw(value, spread=self._spread)[0], self.place)


class Array:
    """Float64 memory, as single numbers or as rows with a number for each lane."""

    def __init__(self, pointer: Any) -> None:
        self.pointer = pointer

    def _at(self, index: Any) -> Any:
        return current().builder.gep(self.pointer, [index.raw if isinstance(index, Value) else WHOLE(index)])

    def _row(self, row: Any) -> Any:
        program = current()
        return program.builder.bitcast(self._at(row * program.width), ir.VectorType(REAL, program.width).as_pointer())

    def number(self, index: Any) -> Value:
        return Value(current().builder.load(self._at(index)))

    def set_number(self, index: Any, value: Value) -> None:
        current().builder.store(value.raw, self._at(index))

    def __getitem__(self, row: Any) -> Value:
        return Value(current().builder.load(self._row(row), align=8))

    def __setitem__(self, row: Any, value: Any) -> None:
        current().builder.store(_raw(value, spread=True)[0], self._row(row), align=8)

    def from_row(self, row: Any) -> "Array":
        return Array(self._at(row * current().width))


@contextmanager
def when(condition: Value, rarely: bool = False) -> Iterator[None]:
    """Do what is inside only if a shared condition holds."""
    with current().builder.if_then(condition.raw, likely=False if rarely else None):
        yield


@contextmanager
def loop(start: Any, stop: Any) -> Iterator[Value]:
    """Do what is inside for each whole number from `start` up to `stop`."""
    builder = current().builder
    counter = Cell(start if isinstance(start, Value) else Value(WHOLE(start)))
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    index = counter.value
    builder.cbranch((index < stop).raw, body, after)
    builder.position_at_end(body)
    yield index
    counter.value = index + 1
    builder.branch(test)
    builder.position_at_end(after)


class Program:
    """One function, whose only argument is a table of whole numbers and addresses. Each gets its place by name."""

    def __init__(self, width: int) -> None:
        self.width, self.module, self.arguments = width, ir.Module(), list[str]()
        self.function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [WHOLE.as_pointer()]), "kernel")
        self.entry = ir.IRBuilder(self.function.append_basic_block())
        self._first = self.function.append_basic_block()
        self.builder = ir.IRBuilder(self._first)

    def __enter__(self) -> "Program":
        _tracing.program = self
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self.builder.ret_void()
            self.entry.branch(self._first)

    def whole(self, name: str) -> Value:
        if name not in self.arguments:
            self.arguments.append(name)
        return Value(self.entry.load(self.entry.gep(self.function.args[0], [WHOLE(self.arguments.index(name))])))

    def array(self, name: str) -> Array:
        return Array(self.entry.inttoptr(self.whole(name).raw, REAL.as_pointer()))

    def spread(self, raw: Any) -> Any:
        if isinstance(raw.type, ir.VectorType):
            return raw
        kind, index = ir.VectorType(raw.type, self.width), ir.IntType(32)
        first = self.builder.insert_element(kind(ir.Undefined), raw, index(0))
        return self.builder.shuffle_vector(first, kind(ir.Undefined), ir.VectorType(index, self.width)(None))

    def call(self, name: str, kind: ir.Type, raws: list[Any]) -> Any:
        known = self.module.globals.get(name)
        return self.builder.call(
            known or ir.Function(self.module, ir.FunctionType(kind, [kind] * len(raws)), name), raws
        )

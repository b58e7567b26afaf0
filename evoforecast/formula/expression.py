"""The form every fitted model takes: named series, each defined from others at the same or earlier times.

A definition may use earlier definitions at any lag, and any definition (itself too) at a lag of one or
more. Before the first row every series is zero. Nothing can refer to the future, so the only way to leak
is to read demand at too short a lag, and `program.ages` checks that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Literal

Matrix = tuple[tuple[float, ...], ...]


class Expr:
    """A value at one time step. Arithmetic and order comparisons build larger expressions."""

    __slots__ = ()

    def __add__(self, other: Operand) -> Expr:
        return call("+", self, other)

    def __radd__(self, other: float) -> Expr:
        return call("+", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return call("-", self, other)

    def __rsub__(self, other: float) -> Expr:
        return call("-", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return call("*", self, other)

    def __rmul__(self, other: float) -> Expr:
        return call("*", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return call("/", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return call("/", other, self)

    def __lt__(self, other: Operand) -> Expr:
        return call("<", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return call(">", self, other)

    def __le__(self, other: Operand) -> Expr:
        return call("<=", self, other)

    def __ge__(self, other: Operand) -> Expr:
        return call(">=", self, other)

    def __and__(self, other: Expr) -> Expr:
        return call("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return call("or", self, other)

    def equals(self, other: Operand) -> Expr:
        return call("==", self, other)


Operand = Expr | float


@dataclass(frozen=True, slots=True)
class Const(Expr):
    value: float


@dataclass(frozen=True, slots=True)
class Ref(Expr):
    """The series `name`, `lag` steps before the time being computed."""

    name: str
    lag: int = 0

    def ago(self, steps: int) -> Ref:
        return Ref(self.name, self.lag + steps)


@dataclass(frozen=True, slots=True)
class Call(Expr):
    """An operator or function; `operators.OPERATORS` lists them."""

    op: str
    args: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Sum(Expr):
    """`constant + weight * term + ...`, added left to right."""

    constant: float
    weights: tuple[float, ...]
    terms: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Smooth:
    """Exponential smoothing against the value `period` steps earlier.

    It starts on row `start`, so that rows whose lags reach before the data leave no trace. Until it has seen
    enough values for `keep` to apply it is their plain mean, so a short history is not ruled by its first day.
    """

    value: Expr
    keep: float
    period: int = 1
    start: int = 0

    @property
    def seen(self) -> Expr:
        """How many values went before this one; zero or less at the start."""
        rows = Ref("row") - self.start if self.start else Ref("row")
        return call("floor", rows / self.period) if self.period > 1 else rows


@dataclass(frozen=True, slots=True)
class Window:
    """`count` consecutive values from `newest` backwards: their mean, or their sum under `weights`."""

    newest: Ref
    count: int
    weights: tuple[float, ...] = ()


BlockKind = Literal["linear", "lookup", "network", "trees", "kernel", "fuzzy"]


@dataclass(frozen=True, slots=True)
class Block:
    """A function of named inputs that is given by tables of numbers. `blocks` states each kind's layout."""

    kind: BlockKind
    inputs: tuple[str, ...]
    per_input: Matrix
    body: Matrix


@dataclass(frozen=True, slots=True)
class Rule:
    guard: Expr
    body: Expr
    note: str = ""


Combine = Literal["add", "average", "add average", "equation"]


@dataclass(frozen=True, slots=True)
class Rules:
    """If-statements on top of a base value.

    The bodies whose guards hold are added to the base ("add"), averaged together with it ("average"), or
    averaged among themselves and then added ("add average"). The terms of an "equation" are added, and those
    that always apply have a constant guard. Rules use series at lag zero only.
    """

    base: Expr
    rules: tuple[Rule, ...]
    combine: Combine = "add"


Value = Expr | Smooth | Window | Block | Rules


@dataclass(frozen=True, slots=True)
class Definition:
    """A named series. The note says in words what it is; emitted code shows it as a comment."""

    name: str
    value: Value
    note: str = ""
    section: str = ""


def expr(operand: Operand) -> Expr:
    return operand if isinstance(operand, Expr) else Const(float(operand))


def call(op: str, *args: Operand) -> Expr:
    return Call(op, tuple(expr(arg) for arg in args))


def choose(condition: Expr, if_true: Operand, if_false: Operand) -> Expr:
    return call("if", condition, if_true, if_false)


def clip(value: Expr, low: Operand, high: Operand) -> Expr:
    return call("clip", value, low, high)


def product(factors: Iterable[Expr]) -> Expr:
    first, *rest = factors
    for factor in rest:
        first = first * factor
    return first


def any_of(conditions: Iterable[Expr]) -> Expr:
    return reduce(Expr.__or__, conditions)


def weighted(constant: float, terms: Iterable[tuple[float, Expr]], digits: int = 6) -> Sum:
    """A sum with rounded weights. Terms of weight zero are left out."""
    kept = [(rounded(weight, digits), term) for weight, term in terms if weight != 0]
    return Sum(rounded(constant, digits), tuple(w for w, _ in kept), tuple(term for _, term in kept))


def rounded(value: float, digits: int = 6) -> float:
    """Constants are rounded in the model itself, so that emitted code is both short and exact."""
    _check_finite(value)
    return float(f"{value:.{digits}g}") + 0.0  # Adding zero turns -0.0 into 0.0.


def matrix(rows: Iterable[Iterable[float]], digits: int = 6) -> Matrix:
    spec = f".{digits}g"
    table = tuple(tuple([float(format(value, spec)) + 0.0 for value in row]) for row in rows)
    _check_finite(sum(map(sum, table)))
    return table


def _check_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValueError("the fit gave a constant that is not a finite number")

"""What each operator means, on whole columns and on single numbers."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operator(NamedTuple):
    on_columns: Callable[..., Any]
    on_numbers: Callable[..., Any]


OPERATORS = {
    "+": Operator(np.add, operator.add),
    "-": Operator(np.subtract, operator.sub),
    "*": Operator(np.multiply, operator.mul),
    "/": Operator(np.divide, operator.truediv),
    "<": Operator(np.less, operator.lt),
    ">": Operator(np.greater, operator.gt),
    "<=": Operator(np.less_equal, operator.le),
    ">=": Operator(np.greater_equal, operator.ge),
    "==": Operator(np.equal, operator.eq),
    "and": Operator(np.logical_and, lambda a, b: bool(a and b)),
    "or": Operator(np.logical_or, lambda a, b: bool(a or b)),
    "if": Operator(np.where, lambda condition, a, b: a if condition else b),
    "missing": Operator(np.isnan, math.isnan),
    "clip": Operator(np.clip, lambda value, low, high: min(max(value, low), high)),
    "min": Operator(np.minimum, min),
    "max": Operator(np.maximum, max),
    "abs": Operator(np.abs, abs),
    "floor": Operator(np.floor, math.floor),
    "sqrt": Operator(np.sqrt, math.sqrt),
    "pow": Operator(np.power, math.pow),
    "exp": Operator(np.exp, math.exp),
    "log": Operator(np.log, math.log),
    "sin": Operator(np.sin, math.sin),
    "cos": Operator(np.cos, math.cos),
}

"""Arithmetic on channels. Python parses it, but only this module's few operations can run."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from typing import Any

Evaluate = Callable[[Mapping[str, float]], float]
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Mod: operator.mod, ast.Pow: math.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip
_OF_ONE: dict[str, Callable[[float], float]] = {
    "abs": abs, "sqrt": math.sqrt, "exp": math.exp, "log": math.log,
    "sin": lambda degrees: math.sin(math.radians(degrees)),
    "cos": lambda degrees: math.cos(math.radians(degrees)),
}  # fmt: skip
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": min, "max": max}
_ALLOWED = f"use numbers, channels, + - * / % ** and {', '.join([*_OF_ONE, *_OF_SEVERAL])}"


class Formula:
    """Raises ValueError, with advice, for anything but arithmetic."""

    def __init__(self, text: str) -> None:
        self.inputs: list[str] = []
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.splitlines()).strip(), mode="eval")
            self.evaluate = self._compile(tree.body)
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            raise ValueError(f"cannot be read; {_ALLOWED}") from None

    def _compile(self, node: ast.expr) -> Evaluate:
        match node:
            case ast.Name(name) | ast.Constant(str(name)):  # quotes allow any name
                self.inputs.append(name)
                return lambda values: values[name]
            case ast.Constant(int(number) | float(number)) if not isinstance(number, bool):
                constant = float(number)
                return lambda _: constant
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return self._call(_OPERATORS[type(sign)], [left, right])
            case ast.UnaryOp(prefix, operand) if type(prefix) in _OPERATORS:
                return self._call(_OPERATORS[type(prefix)], [operand])
            case ast.Call(ast.Name(name), [argument], []) if name in _OF_ONE:
                return self._call(_OF_ONE[name], [argument])
            case ast.Call(ast.Name(name), [_, _, *_] as arguments, []) if name in _OF_SEVERAL:
                return self._call(_OF_SEVERAL[name], arguments)
        raise ValueError(f"cannot hold {ast.unparse(node):.40}; {_ALLOWED}")

    def _call(self, function: Callable[..., Any], arguments: list[ast.expr]) -> Evaluate:
        parts = [self._compile(argument) for argument in arguments]
        return lambda values: float(function(*(part(values) for part in parts)))

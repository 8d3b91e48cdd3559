"""Read the assignments of a MATPOWER case. It is arithmetic that we work out ourselves, never a program."""

import ast
import re
from typing import Any

import numpy as np

from planner.errors import InputError

_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"
_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"
_GEN = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"
_NAMES = {name: float(at) for names in (_BUS, _BRANCH, _GEN) for at, name in enumerate(names.split(), 1)}
_FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
    "abs": np.abs,
}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_BLOCK = re.compile(r"(\w+\.\w+)\s*=\s*(?:\[([^\]]*)\]|\{([^}]*)\})")
_STATEMENT = re.compile(r"[^;\n]+")
_HARMLESS = re.compile(
    r"function\b|end$|return$|define_constants$|\[[\w\s,]*\]\s*=\s*idx_\w+$|\w+\.\w+\s*=\s*'[^']*'$"
)


def read_assignments(text: str, label: str) -> dict[str, Any]:
    """The case's fields by name: matrices, lists of names, and numbers."""
    text = _without_comments(text)
    values: dict[str, Any] = {**_NAMES, "pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan}
    position = 0
    while found := _STATEMENT.search(text, position):
        start = found.end() - len(found[0].lstrip())
        found = _BLOCK.match(text, start) or found
        position, statement = found.end(), " ".join(found[0].split())
        try:
            with np.errstate(all="ignore"):
                _run_statement(found, statement, values)
        except (
            ValueError,
            SyntaxError,
            LookupError,
            TypeError,
            RecursionError,
            OverflowError,
            MemoryError,
        ) as error:
            line = text.count("\n", 0, start) + text.count("\f", 0, start) + 1
            raise InputError(
                f"{label}, line {line}: cannot work out '{statement[:50]}' ({error}). Only tables and simple "
                "arithmetic are read. Run the case in MATPOWER and write it out with savecase."
            ) from None
    return {name[1:]: value for name, value in values.items() if name.startswith(".")}


def _without_comments(text: str) -> str:
    """Lines keep their numbers: a form feed stands where one was continued."""
    text = re.sub(
        r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}",
        lambda block: "\n" * block[0].count("\n"),
        text.replace("\r", ""),
    )
    text = re.sub(r"('[^'\n]*')|%[^\n]*", lambda found: found[1] or "", text)
    return re.sub(r"\.\.\.[^\n]*\n", "\f", text)


def _run_statement(found: re.Match[str], statement: str, values: dict[str, Any]) -> None:
    if found.re is _BLOCK:
        block = re.findall(r"'([^'\n]*)'[^\n]*", found[3]) if found[2] is None else _matrix(found[2], values)
        values["." + found[1].split(".")[1]] = block
    elif statement and not _HARMLESS.match(statement):
        _assign(statement, values)


def _matrix(body: str, values: dict[str, Any]) -> np.ndarray:
    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return float(_work_out(ast.parse(_as_python(cell), mode="eval").body, values))

    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", body)]
    if len({len(row) for row in rows if row}) > 1:
        raise ValueError("its rows differ in length")
    return np.array([[number(cell) for cell in row] for row in rows if row], np.float64)


def _as_python(code: str) -> str:
    code = re.sub(
        r"\[([\w\s,]*)\]", lambda found: "[" + ",".join(found[1].replace(",", " ").split()) + "]", code
    )
    return re.sub(r"\.([*/^])", r"\1", code).replace("^", "**").replace(":", "...").strip()


def _assign(statement: str, values: dict[str, Any]) -> None:
    target, value = (ast.parse(_as_python(side), mode="eval").body for side in statement.split("=", 1))
    if isinstance(target, ast.Call) and isinstance(target.func, ast.Attribute):
        matrix = values["." + target.func.attr]
        matrix[_cells(target, matrix, values)] = _work_out(value, values)
    elif isinstance(target, ast.Name | ast.Attribute):
        values[target.id if isinstance(target, ast.Name) else "." + target.attr] = _work_out(value, values)
    else:
        raise ValueError("it is not an assignment")


def _cells(call: ast.Call, matrix: Any, values: dict[str, Any]) -> Any:
    picks = []
    for argument, size in zip(call.args, np.shape(matrix), strict=True):
        whole = isinstance(argument, ast.Constant) and argument.value is Ellipsis
        picks.append(np.arange(size) if whole else np.ravel(_work_out(argument, values)).astype(int) - 1)
    if any((pick < 0).any() for pick in picks):
        raise ValueError("an index is below 1")
    return np.ix_(*picks)


def _work_out(node: ast.expr, values: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return values[name]
        case ast.Attribute(attr=name):
            return values["." + name]
        case ast.List(elts=parts):
            return np.array([_work_out(part, values) for part in parts], np.float64)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return np.multiply(-1 if isinstance(sign, ast.USub) else 1, _work_out(operand, values))
        case ast.BinOp(left=left, op=operator, right=right):
            return _OPERATORS[type(operator)](_work_out(left, values), _work_out(right, values))
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return _FUNCTIONS[name](_work_out(argument, values))
        case ast.Call(func=ast.Attribute(attr=name)):
            cells = values["." + name][_cells(node, values["." + name], values)]
            return cells.item() if cells.size == 1 else cells
    raise ValueError("it is not plain arithmetic")

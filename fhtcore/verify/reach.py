"""Finds the lines of the gateware that no proof of values reaches.

A generator builds different hardware for different shapes, so a proof of one shape says nothing of
a line that only another shape runs. This module builds the design of each proof under a tracer,
without solving it, and compares the lines that ran with all the lines of ``rtl/``.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from fhtcore import rtl

from .claims import Claims
from .outputs import outputs_by_obligation
from .proofs import Obligation, Proof, obligations_of

# These functions build no register if they are asked for a delay of no steps.
_DELAYS = {"staged", "staged_registers", "flagged", "flagged_registers", "shifted"}
# This dummy component id collects the lines that run inside a core's `pipeline` method.
_PIPELINE = -1
_FOLDER = Path(rtl.__file__).parent


class Line(NamedTuple):
    file: str  # The path within rtl/.
    number: int
    builds_register: bool = False  # If this is set, the line must also have built a register.


class Statement(NamedTuple):
    """A statement in the gateware's source, which is reached if any one of ``lines`` runs."""

    place: str  # The file and the function, such as "core.py:Core.elaborate".
    text: str
    lines: frozenset[Line]


def unreached(proofs: Iterable[Proof]) -> list[Statement]:
    """Returns the statements of ``rtl/`` that none of the proofs of values runs."""
    reached: set[Line] = set()
    for proof in proofs:
        reached |= lines_of(proof)
    return [statement for statement in _statements() if not statement.lines & reached]


def lines_of(proof: Proof) -> set[Line]:
    """Returns the lines that build the hardware behind the outputs that ``proof`` covers."""
    obligations, lines = obligations_of(*proof), set[Line]()
    for fields, part in outputs_by_obligation(proof):
        if fields:
            lines |= _lines_of_next(obligations, part)
    return lines


def _lines_of_next(obligations: Iterator[Obligation], part: str) -> set[Line]:
    tracer, earlier_tracer = _Tracer(), sys.gettrace()
    sys.settrace(tracer.on_call)
    try:
        stated = next(obligations).stated
    finally:
        sys.settrace(earlier_tracer)
    owners = [None, *_checked_components(stated, part)]
    if not part and "steps" not in stated.unchecked:
        owners.append(_PIPELINE)
    return {line for owner in owners for line in tracer.lines[owner]}


def _checked_components(stated: Claims, part: str) -> Iterator[int]:
    design = stated.design
    unchecked = tuple(f"core.{path}." for path in stated.unchecked)
    for path in design.paths(f"core.{part}") if part else ["", *design.paths("core")]:
        if not f"{path}.".startswith(unchecked):
            yield from map(id, design.origins(path))


class _Tracer:
    """Collects the lines that run in ``rtl/``, by the id of the component being elaborated."""

    def __init__(self) -> None:
        self.lines: defaultdict[int | None, set[Line]] = defaultdict(set)
        self._components: list[Any] = []  # This keeps them alive, so that no id is used twice.
        self._owners: list[int | None] = [None]  # The last entry owns the lines that now run.
        self._prefix = str(_FOLDER / "_")[:-1]

    def on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if not frame.f_code.co_filename.startswith(self._prefix):
            return None
        name = frame.f_code.co_name
        if name == "elaborate":
            self._components.append(frame.f_locals["self"])
            # A core elaborates its plain core directly, and so owns that component's lines.
            is_direct = frame.f_back and frame.f_back.f_code.co_filename.startswith(self._prefix)
            self._owners.append(self._owners[-1] if is_direct else id(self._components[-1]))
        elif name == "pipeline":
            self._owners.append(_PIPELINE)
        elif name in _DELAYS and frame.f_locals["steps"] and frame.f_back:
            self.lines[self._owners[-1]].add(self._line(frame.f_back, builds_register=True))
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "line":
            self.lines[self._owners[-1]].add(self._line(frame))
        elif event == "return" and frame.f_code.co_name in ("elaborate", "pipeline"):
            self._owners.pop()
        return self._on_line

    def _line(self, frame: FrameType, builds_register: bool = False) -> Line:
        file = frame.f_code.co_filename.removeprefix(self._prefix).replace("\\", "/")
        return Line(file, frame.f_lineno, builds_register)


def _statements() -> Iterator[Statement]:
    for path in sorted(_FOLDER.rglob("*.py")):
        file = path.relative_to(_FOLDER).as_posix()
        yield from _within(ast.parse(path.read_text("utf-8")), file, [], in_function=False)


def _within(parent: ast.AST, file: str, names: list[str], in_function: bool) -> Iterator[Statement]:
    """Yields each simple statement in a function, and each call there that adds a delay."""
    place = f"{file}:{'.'.join(names)}"
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            is_function = isinstance(node, ast.FunctionDef)
            yield from _within(node, file, [*names, node.name], is_function)
            continue
        is_delay = isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in _DELAYS
        if in_function and isinstance(node, ast.stmt | ast.Call) and (is_delay or _acts(node)):
            numbers = range(node.lineno, (node.end_lineno or node.lineno) + 1)
            lines = frozenset(Line(file, number, is_delay) for number in numbers)
            yield Statement(place, ast.unparse(node), lines)
        yield from _within(node, file, names, in_function)


def _acts(node: ast.AST) -> bool:
    """Returns whether a node is a simple statement that could build hardware."""
    if isinstance(node, ast.Expr):
        return not isinstance(node.value, ast.Constant)  # A constant here is a docstring.
    return isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.Return)

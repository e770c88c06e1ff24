"""What the two generators of straight-line C++ share."""

import inspect
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from fhtcore.files import write_texts
from fhtcore.tools import yosys

from .compiled import Netlist

# A compiler's time grows faster than the length of a function.
_STATEMENTS_A_FUNCTION = 150
_PROGRAM = """#include <cstddef>
#include <cstdint>
#include <cstring>
#define EXPORTED extern "C" __attribute__((visibility("default")))
typedef uint64_t W;
struct Design {{ {state} }};
{functions}
EXPORTED Design *design_create() {{ Design &d = *new Design(); {start} return &d; }}
EXPORTED void design_destroy(Design *design) {{ delete design; }}
EXPORTED void design_run(Design *design, size_t clocks, uint8_t *const *ports) {{
  Design &d = *design;
  for (size_t row = 0; row < clocks; row++) {{
    {clock}
  }}
}}
"""


class Program:
    """A module of Yosys's JSON as C++. ``script`` first lowers it to the cells that it knows."""

    script: ClassVar[str]

    def __init__(self, module: dict[str, Any], netlist: Netlist) -> None:
        self._module, self._netlist = module, netlist
        self._functions: list[str] = []

    def text(self) -> str:
        raise NotImplementedError

    def _whole(self, *, state: str, start: str, clock: str) -> str:
        """The members of ``d``, and the statements at power-up and for each row of the ports."""
        functions = "\n".join(self._functions)
        return _PROGRAM.format(state=state, functions=functions, start=start, clock=clock)

    def _calls(self, statements: list[str]) -> str:
        """Puts statements into several functions. Returns the calls that run them in order."""
        calls = []
        for at in range(0, len(statements), _STATEMENTS_A_FUNCTION):
            name = f"step{len(self._functions)}"
            body = "\n".join(statements[at : at + _STATEMENTS_A_FUNCTION])
            self._functions.append(
                f"static __attribute__((noinline)) void {name}"
                f"(Design &d, size_t row, uint8_t *const *ports) {{\n{body}\n}}"
            )
            calls.append(f"{name}(d, row, ports);")
        return " ".join(calls)

    def _bits_that_start_high(self) -> Iterator[int]:
        for net in self._module["netnames"].values():
            initial = net["attributes"].get("init", "")[::-1]
            for bit, value in zip(net["bits"], initial, strict=False):
                if value == "1" and isinstance(bit, int):
                    yield bit


@dataclass(frozen=True)
class GeneratedNetlist(Netlist):
    """One that its ``program`` compiles, in place of CXXRTL."""

    program: ClassVar[type[Program]]

    @property
    def _sources(self) -> dict[str, str]:
        """The generator's own text is part of the cache's key."""
        paths = (Path(inspect.getfile(kind)) for kind in (Program, self.program))
        return self.files | {"generator.txt": "".join(path.read_text("utf-8") for path in paths)}

    def _generate(self, folder: Path) -> None:
        yosys(f"{self.script}{self.program.script}write_json lowered.json", folder)
        module = json.loads((folder / "lowered.json").read_bytes())["modules"]["top"]
        write_texts(folder, {"driver.cc": self.program(module, self).text()})

"""The tool flow, which builds a design into a bitstream and loads the bitstream onto a board."""

from fhtcore.boards.flow.bitstream import (
    build,
    choose_clock,
    choose_core,
    choose_design,
    compile_design,
)
from fhtcore.boards.flow.programmer import program

__all__ = ["build", "choose_clock", "choose_core", "choose_design", "compile_design", "program"]

"""The helpers that the invariants of all forms of stage share."""

from typing import NamedTuple

from amaranth import Cat, Mux, Value

from fhtcore.rtl.fpga.ice40.butterflies import ComplementRegisterButterfly, LateButterfly
from fhtcore.rtl.fpga.xilinx import ComplementButterfly
from fhtcore.rtl.transform.lines import LineInternals, RamLine
from fhtcore.verify.contract import Contract


class Timing(NamedTuple):
    """A timed stage's blocks start at its input when the shared ``count`` is ``age``."""

    count: Value
    age: int


class Inside:
    """The parts of one stage under its contract.

    ``word`` is the word that the contract follows, as the delay line stores it.
    """

    def __init__(self, contract: Contract, path: str) -> None:
        self.contract, self.probe, self.path = contract, contract.probe, path
        stage = self.probe.part(path)
        self.butterfly, self.line, self.control = stage.butterfly, stage.line, stage.control
        self.has_ram = isinstance(self.line, RamLine)
        is_inverted = isinstance(self.butterfly, ComplementButterfly)
        self.word = self.probe.named(~contract.word if is_inverted else contract.word)

    def ram(self, address: Value) -> tuple[Value, Value]:
        """Returns the word at ``address`` in the delay line's RAM, and the RAM's output."""
        _, (_, output) = self.probe.memory_ports(f"{self.path}.line.line")
        (word,) = self.probe.watch(f"{self.path}.line.line", address)
        return word, output

    def lanes_of(self, register: str) -> Value:
        """Returns the named register of an iCE40's butterfly, with all its lanes side by side."""
        return Cat(getattr(lane, register) for lane in self.butterfly.internals)

    def registers(self) -> LineInternals:
        """Returns all the registers of the delay, in the butterfly and in the line."""
        before, after = self.line.internals if self.line else ([], [])
        if isinstance(self.butterfly, LateButterfly):
            # The subtraction has not yet been applied to the first word, so the claims are about
            # the value that the word will become.
            becomes = Cat(
                ~Mux(combined, not_first + total, not_first)[: len(total)]
                for combined, not_first, _, total in self.butterfly.internals
            )
            before = [becomes, self.lanes_of("fed_back"), *before]
        elif isinstance(self.butterfly, ComplementRegisterButterfly):
            before, after = [self.lanes_of("fed_back")], [self.lanes_of("a")] * self.has_ram
        return LineInternals(before, after)

    def claim_line(self, address: Value | None = None) -> None:
        """Claims that the word is at its place in a delay line that moves all its words alike.

        If the line has a RAM, ``address`` is the word's address in it.
        """
        contract, claim = self.contract, self.probe.claim
        is_held, place = self.probe.named(contract.holds), self.probe.named(contract.place)
        head, tail = self.registers()
        if self.has_ram:
            stored, output = self.ram(address)
            tail = [output, *tail]
            is_in_ram = (place >= len(head)) & (place < contract.span - len(tail))
            claim(stored == self.word, when=is_held & is_in_ram)
        elif len(head) != contract.span:
            raise LookupError(f"{self.path} has no delay of {contract.span} words")
        for at, register in [*enumerate(head), *enumerate(tail, contract.span - len(tail))]:
            claim(register == self.word, when=is_held & (place == at))

    def claim_not_a(self, when: Value) -> None:
        """Claims what a ``ComplementRegisterButterfly`` holds while the word is the line's last."""
        contract = self.contract
        is_right = self.lanes_of("not_a") == ~contract.firsts
        self.probe.claim(is_right, when=contract.holds_first & when)

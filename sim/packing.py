"""Packs payload fields into the bytes of AXI4-Stream ports, and unpacks them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fhtcore.errors import BadType, BadValue
from fhtcore.model import Fields
from fhtcore.model.framing import beat_count
from fhtcore.model.numbers import as_numbers
from fhtcore.rtl.axis import Slot, port_widths

# Each port has an array of bytes, with a row for each clock or beat. The lowest byte comes first.
Ports = dict[str, np.ndarray]


def value_range(slot: Slot) -> tuple[int, int]:
    low = -(2 ** (slot.shape.width - 1)) if slot.shape.signed else 0
    return low, low + 2**slot.shape.width - 1


def as_beats(given: Any, slots: list[Slot]) -> Fields:
    """Checks a caller's input, and returns it as beats.

    The input is either samples in any shape, or a mapping with an array for each field.
    """
    names = [slot.field for slot in slots]
    if not isinstance(given, Mapping):
        given = {names[0]: given}
    if set(given) != set(names):
        raise BadValue(f"frames must map each of {names} to an array, not {list(given)}")
    beats = {slot.field: _checked(slot, given[slot.field]) for slot in slots}
    counts = {name: len(values) for name, values in beats.items()}
    if len(set(counts.values())) > 1:
        raise BadValue(f"frames must give every field the same number of beats, not {counts}")
    return beats


def _checked(slot: Slot, given: Any) -> np.ndarray:
    values = as_numbers(slot.field, given)
    low, high = value_range(slot)
    allowed = f"{slot.field} must hold integers from {low} to {high}"
    if values.dtype.kind == "c":
        raise BadType(f"{allowed}, not complex numbers")
    wrong = (values < low) | (values > high)
    if values.dtype.kind not in "biu":
        wrong |= values % 1 != 0
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0].tolist())
        raise BadValue(f"{allowed}, not {values[place]} at index {list(place)}")
    if values.size % slot.lanes:
        raise BadValue(f"{slot.field} must fill beats of {slot.lanes}, not hold {values.size}")
    return values.astype(np.int64, copy=False).reshape(slot.array_shape)


def pack(beats: Fields, slots: list[Slot]) -> Ports:
    count = beat_count(beats)
    ports = {
        p: np.zeros((count, -(-bits // 8)), np.uint8) for p, bits in port_widths(slots).items()
    }
    for slot in slots:
        numbers = np.ascontiguousarray(beats[slot.field], "<i8").reshape(count, slot.lanes, 1)
        raw, port = numbers.view(np.uint8)[..., : -(-slot.stride // 8)], ports[slot.port]
        if _is_in_plain_bytes(slot):
            port[:, slot.offset // 8 : slot.end // 8] = raw.reshape(
                count, slot.lanes * raw.shape[2]
            )
        else:
            bits = np.zeros((count, 8 * port.shape[1]), np.uint8)
            bits[:, _places(slot)] = np.unpackbits(raw, -1, count=slot.stride, bitorder="little")
            port |= np.packbits(bits, -1, bitorder="little")
    return ports


def unpack(ports: Ports, slots: list[Slot]) -> Fields:
    """Returns the fields in ``ports``. It reads all bits of each slot, so wrong padding shows."""
    beats = {}
    for slot in slots:
        if _is_in_plain_bytes(slot):
            raw = ports[slot.port][:, slot.offset // 8 : slot.end // 8]
        else:
            bits = np.unpackbits(ports[slot.port], -1, bitorder="little")[:, _places(slot)]
            raw = np.packbits(bits, -1, bitorder="little")
        raw = raw.reshape(-1, -(-slot.stride // 8))
        words = np.zeros((len(raw), 8), np.uint8)
        words[:, : raw.shape[1]] = raw
        numbers = words.view("<i8").reshape(slot.array_shape)
        spare = 64 - slot.stride if slot.shape.signed else 0
        beats[slot.field] = numbers << spare >> spare
    return beats


def _is_in_plain_bytes(slot: Slot) -> bool:
    return slot.stride % 8 == slot.offset % 8 == 0 and slot.interleaved == 1


def _places(slot: Slot) -> np.ndarray:
    """Returns the position in the port of every bit, with one row for each number."""
    return np.add.outer(slot.starts, np.arange(slot.stride))


def as_integer(row: np.ndarray) -> int:
    return int.from_bytes(row.tobytes(), "little")

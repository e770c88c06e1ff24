import zlib

import numpy as np
import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st

from fhtcore.boards.host.full_speed import sequence
from fhtcore.boards.protocol import Packet, PacketDecoder

PACKETS = st.builds(Packet, st.integers(0, 255), st.integers(0, 65535), st.binary(max_size=600))


def test_a_packet_has_the_bytes_of_the_manuals_example():
    wire = Packet(0, 1, b"").to_wire()
    assert cobs.decode(wire[1:-1]) == b"\0\1\0" + zlib.crc32(b"\0\1\0").to_bytes(4, "little")
    assert wire.hex(" ") == "00 01 02 01 05 53 e8 5a e6 00"


@given(st.lists(PACKETS, max_size=4), st.binary(max_size=50), st.integers(1, 70))
def test_packets_come_through_noise_in_any_pieces(packets, noise, piece):
    stream, decoder = noise + b"".join(p.to_wire() + noise for p in packets), PacketDecoder()
    pieces = [stream[at : at + piece] for at in range(0, len(stream), piece)]
    assert [packet for part in pieces for packet in decoder.feed(part)] == packets


@settings(max_examples=500)
@given(PACKETS, st.integers(0, 999), st.integers(0, 2), st.binary(max_size=2))
def test_a_randomly_damaged_packet_arrives_whole_or_is_dropped(packet, place, removed, added):
    wire = bytearray(packet.to_wire())
    wire[place % len(wire) : place % len(wire) + removed] = added
    assert PacketDecoder().feed(bytes(wire) + packet.to_wire()) in ([packet], [packet, packet])


@pytest.mark.parametrize("taps", [(15, 14), (31, 28)])
def test_the_sequence_obeys_its_taps(taps):
    far, near = taps
    bits = sequence(np.random.default_rng(0).integers(0, 2, 32), taps, 50_000)
    assert bits.any() and np.array_equal(bits[32:], bits[32 - far : -far] ^ bits[32 - near : -near])

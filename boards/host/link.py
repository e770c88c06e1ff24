"""The host's end of the serial protocol, which sends requests and repeats any that are lost."""

import errno
import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import serial

from fhtcore.boards import protocol
from fhtcore.boards.protocol import Design, Kind, OneCore, Packet, PacketDecoder, Status
from fhtcore.errors import BadValue, Failure

# This is long enough on a busy host, with a USB bridge that holds a short reply back for 16 ms.
PATIENCE_SECONDS = 0.2
_SILENT_ROUNDS = 6
_ATTEMPTS = 16
_WRITE_BYTES = 1024
_SLOWEST_CLOCK_HZ = 12e6


class LinkError(Failure):
    """The board cannot be reached, or does not hold the expected bitstream."""


class NoAnswer(LinkError):
    pass


class Lost(LinkError):
    """A request got no reply, and cannot be repeated without the requests before it."""


class Request(NamedTuple):
    kind: int
    body: bytes
    reply_bytes: int | None = None
    clocks: int = 0  # The time that the board needs for the request, beyond the time on the wire.


class Info(NamedTuple):
    design: Design | OneCore
    status: Status


class _Sent(NamedTuple):
    position: int
    number: int
    wire_bytes: int


class Connection(Protocol):
    """The part of pyserial's interface that a link uses."""

    @property
    def in_waiting(self) -> int: ...

    def read(self, count: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


class Link:
    """Sends requests, several at a time, and repeats each until a valid reply arrives.

    ``now`` returns the time in seconds, which is simulated time for a virtual board. ``patience``
    is how many seconds a reply may be late. If a ``connection`` is given, it is used in place of a
    serial port, and ``port`` is only its name in messages.
    """

    def __init__(
        self,
        port: str,
        baud: int,
        *,
        now: Callable[[], float] = time.monotonic,
        patience: float = PATIENCE_SECONDS,
        connection: Connection | None = None,
    ) -> None:
        self.port, self.baud, self.retries, self.most_in_flight = port, baud, 0, 0
        self._now, self._patience = now, patience
        self._decoder, self._heard = PacketDecoder(), 0
        # Request numbers start at random, so that replies to an earlier session are not mistaken
        # for ours.
        self._number = int.from_bytes(os.urandom(2), "little")
        self._serial = connection or _open(port, baud)

    def close(self) -> None:
        self._serial.close()

    def __enter__(self) -> "Link":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def identify(self) -> Info:
        (body,) = self.exchange([Request(Kind.INFO, b"")])
        try:
            if body[:1] == bytes([protocol.ONE_CORE_VERSION]) and len(body) > 2:
                return Info(OneCore.from_description(body[2:]), Status(body[1]))
            if body[:1] == bytes([protocol.VERSION]) and len(body) == protocol.INFO_BYTES:
                _, size_bits, width, lane_bits, status = body
                is_biorthogonal = bool(status & Status.BIORTHOGONAL)
                return Info(
                    Design(1 << size_bits, width, 1 << lane_bits, is_biorthogonal), Status(status)
                )
        except BadValue as error:
            raise LinkError(
                f"the bitstream on {self.port} reports no valid core: {error}"
            ) from None
        raise LinkError(
            f"the bitstream on {self.port} speaks protocol version {body[0] if body else None}, "
            f"and this host versions {protocol.VERSION} and {protocol.ONE_CORE_VERSION}: "
            "build it again and program the board"
        )

    def exchange(
        self,
        requests: Sequence[Request],
        progress: Callable[[float], None] | None = None,
        *,
        repeats: bool = True,
    ) -> list[bytes]:
        """Sends the requests, and returns the body of each reply.

        If ``repeats`` is False, a lost request raises ``Lost`` instead of being sent again.
        """
        try:
            return self._exchange(requests, progress, repeats)
        except (serial.SerialException, OSError) as error:
            raise LinkError(f"lost {self.port}: was the board unplugged? ({error})") from None

    def _exchange(
        self, requests: Sequence[Request], progress: Callable[[float], None] | None, repeats: bool
    ) -> list[bytes]:
        waiting, flying = deque(range(len(requests))), deque[_Sent]()
        replies: dict[int, bytes] = {}
        attempts, silent_rounds, since = [0] * len(requests), 0, self._now()

        heard_before = self._heard

        def repeat(lost: list[_Sent]) -> None:
            self.retries += len(lost)
            if lost and not repeats:
                raise Lost(self._why_no_answer())
            waiting.extendleft(sent.position for sent in reversed(lost))
            if silent_rounds >= _SILENT_ROUNDS or any(
                attempts[s.position] >= _ATTEMPTS for s in lost
            ):
                raise NoAnswer(self._why_no_answer())

        while len(replies) < len(requests):
            while waiting and self._send(waiting[0], requests[waiting[0]], flying):
                attempts[waiting.popleft()] += 1
            for packet in self._receive():
                if all(sent.number != packet.number for sent in flying):
                    continue
                # The board answers in order, so all earlier unanswered requests are lost.
                lost = []
                while (sent := flying.popleft()).number != packet.number:
                    lost.append(sent)
                if _answers(packet, requests[sent.position]):
                    replies[sent.position], silent_rounds = packet.body, 0
                    if progress:
                        progress(len(replies) / len(requests))
                else:
                    lost.append(sent)
                repeat(lost)
                since = self._now()
            # The reply to INFO has no known length, so each received byte extends the time limit.
            earned = 10 * min(self._heard - heard_before, protocol.LONGEST_INFO) / self.baud
            if flying and self._now() - since > self._time_for(flying, requests) + earned:
                silent_rounds += 1
                repeat(list(flying))
                flying.clear()
                since = self._now()
        return [replies[position] for position in range(len(requests))]

    def _send(self, position: int, request: Request, flying: deque[_Sent]) -> bool:
        """Sends the request if the board has room for it, and returns whether it was sent.

        The board reads the oldest request as it arrives. All later requests must fit its buffer.
        """
        number = (self._number + 1) % 2**16
        wire = Packet(request.kind, number, request.body).to_wire()
        buffered = sum(sent.wire_bytes for sent in list(flying)[1:]) + len(wire)
        if flying and buffered > protocol.BUFFER_BYTES:
            return False
        # The packet is written in pieces, so that the write timeout expires only if the line stops.
        for start in range(0, len(wire), _WRITE_BYTES):
            self._serial.write(wire[start : start + _WRITE_BYTES])
        self._number = number
        flying.append(_Sent(position, number, len(wire)))
        self.most_in_flight = max(self.most_in_flight, len(flying))
        return True

    def _receive(self) -> list[Packet]:
        received = self._serial.read(self._serial.in_waiting or 1)
        self._heard += len(received)
        return self._decoder.feed(received)

    def _time_for(self, flying: deque[_Sent], requests: Sequence[Request]) -> float:
        """Returns the time limit, in seconds, for the requests in flight.

        It allows twice their total time on the wire, in case only the last reply gets through.
        """
        overhead = protocol.HEADER_BYTES + protocol.CRC_BYTES + protocol.INFO_BYTES
        asked = [requests[sent.position] for sent in flying]
        wire_bytes = sum(2 * overhead + len(r.body) + (r.reply_bytes or 0) for r in asked)
        working = sum(request.clocks for request in asked) / _SLOWEST_CLOCK_HZ
        return self._patience + 2 * 10 * wire_bytes / self.baud + working

    def _why_no_answer(self) -> str:
        if self._heard:
            return (
                f"no sound answer from {self.port} at {self.baud} baud: the line is too noisy, "
                "or the board does not hold a working fhtcore bitstream for that rate (--baud)"
            )
        return (
            f"no answer from {self.port}: is the board programmed (fhtcore build --program), "
            "and is this its serial port? After a build with --baud, give the same --baud here. "
            "After a build with --uart-pins, give the adapter's port"
        )


def _answers(packet: Packet, request: Request) -> bool:
    fits = request.reply_bytes in (None, len(packet.body))
    return fits and packet.kind == request.kind | Kind.REPLY


def _open(port: str, baud: int) -> Connection:
    try:
        return serial.Serial(port, baud, timeout=0.01, write_timeout=60, exclusive=True)
    except (serial.SerialException, OSError, ValueError) as error:
        raise LinkError(_why_not_open(port, error)) from None


def _why_not_open(port: str, error: Exception) -> str:
    reasons = {
        errno.ENOENT: "it does not exist; is the board plugged in?",
        errno.EACCES: "permission denied; on Linux, join the group that owns it (often dialout)",
        errno.EBUSY: "it is busy; close the program that is using it",
        errno.EAGAIN: "it is busy; close the program that is using it",
    }
    # On Windows, pyserial gives the cause only as text. A busy port is a PermissionError there.
    windows_codes = {"FileNotFoundError(": errno.ENOENT, "PermissionError(": errno.EBUSY}
    code = getattr(error, "errno", None)
    code = code or next((c for text, c in windows_codes.items() if text in str(error)), 0)
    reason = reasons.get(code, f"it is no usable serial port ({error})")
    return f"cannot open {port}: {reason}"

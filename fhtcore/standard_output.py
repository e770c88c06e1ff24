"""Makes a command's standard output behave alike on every operating system and in every locale."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from .files import naming_a_full_file

_NAME = "standard output"


class _Output:
    """Wraps a text or binary stream, and raises ``BrokenPipeError`` once its reader has gone.

    Windows reports a write to a closed pipe as EINVAL, which has many other causes. EINVAL means a
    closed pipe only when a write to a pipe raises it, so the error is translated here.
    """

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_Output":
        return _Output(self._stream.buffer)

    def write(self, data: Any) -> int:
        return self._call(self._stream.write, data)

    def writelines(self, lines: Iterable[Any]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        self._call(self._stream.flush)

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with naming_a_full_file(_NAME):
                return method(*arguments)
        except OSError as error:
            if error.errno == errno.EINVAL and stat.S_ISFIFO(os.fstat(self.fileno()).st_mode):
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise


class _WholeWrites(io.FileIO):
    """A raw file that continues after a partial write, so that the cause is raised as an error."""

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        while rest:
            rest = rest[os.write(self.fileno(), rest) :]
        return len(whole)


def _checking_each_write(stream: Any) -> io.TextIOWrapper:
    """Returns a replacement for an unbuffered stream, which would silently cut a write short."""
    raw = _WholeWrites(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(raw, stream.encoding, stream.errors, write_through=True)


@contextmanager
def guarded_output() -> Iterator[None]:
    """Runs a block that prints, and ends it quietly if a reader such as ``head`` closes the pipe.

    A character that the output's encoding lacks is printed as a backslash escape.
    """
    with ExitStack() as stack:
        # Python has no sys.stdout if the process was started without one.
        stream = sys.stdout or stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))
        if stream is sys.__stdout__ and isinstance(sys.stdout.buffer, io.FileIO):
            stream = _checking_each_write(stream)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        output = stack.enter_context(redirect_stdout(_Output(stream)))
        try:
            try:
                yield
            except SystemExit:  # argparse raises SystemExit after it prints the help.
                output.flush()
                raise
            output.flush()
        except OSError as error:
            is_closed = isinstance(error, BrokenPipeError)
            if not is_closed and error.filename != _NAME:
                raise
            # Python flushes the stream once more as it exits, and would report the error again.
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
            if not is_closed:
                raise

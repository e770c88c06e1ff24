import io
import sys

import pytest
from support import OCTAVE_OUTPUT

from fhtcore.cli import progress
from fhtcore.cli.flags import engine


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        """What stays on screen, where a carriage return lets text be written over."""
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            yield shown.rstrip()


@pytest.mark.parametrize("is_long", [False, True])
def test_a_bar_leaves_messages_and_results_whole(cli, monkeypatch, is_long):
    def make_bar(**settings):
        return bar_class(**settings | {"delay": 1e-9 if is_long else 1e9, "mininterval": 0})

    terminal, bar_class = Terminal(), progress._Bar
    monkeypatch.setattr(progress, "_Bar", make_bar)
    monkeypatch.setattr(engine, "_LONG_RUN_SECONDS", -1)
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    cli("transform", text="1 4 -2 3 0 1 4 -1")
    assert ("beats/s" in terminal.getvalue()) == is_long
    assert list(terminal.lines()) == [
        "fhtcore: --on model gives the same results, far sooner",
        OCTAVE_OUTPUT.strip(),
        "",
    ]


def test_no_bar_goes_into_a_redirected_standard_error(cli, monkeypatch):
    def make_bar(**settings):
        return bar_class(**settings | {"delay": 0, "mininterval": 0})

    bar_class = progress._Bar
    monkeypatch.setattr(progress, "_Bar", make_bar)
    assert cli("transform", text="1 4 -2 3 0 1 4 -1") == (0, OCTAVE_OUTPUT, "")

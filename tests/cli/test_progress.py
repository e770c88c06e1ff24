import io
import sys
import time

import pytest
from support import OCTAVE_OUTPUT

from fhtcore import activity
from fhtcore.cli import progress, status
from fhtcore.cli.flags import engine
from fhtcore.ip.writer import Writer


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        """Yields each line as the screen shows it, after carriage returns have overwritten text."""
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


def test_a_terminal_shows_a_long_step_and_is_left_clean(cli, monkeypatch):
    terminal, usual_body = Terminal(), Writer.body

    def body_once_the_step_shows(writer):
        for _ in range(3000):
            if "fhtcore: elaborating (" in terminal.getvalue():
                break
            time.sleep(0.01)
        return usual_body(writer)

    monkeypatch.setattr(status, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(Writer, "body", body_once_the_step_shows)
    monkeypatch.setattr(sys, "stderr", terminal)
    cli("export", "fht", "--size", 4, "--chip", "ecp5", "-o", "fht.v")
    assert "fhtcore: elaborating (" in terminal.getvalue() and list(terminal.lines()) == [""]


@pytest.mark.long
def test_a_build_names_each_of_its_long_steps(cli, monkeypatch, tmp_path):
    names, make_step = [], activity.Step
    monkeypatch.setenv("FHTCORE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(activity, "Step", lambda *a: names.append(a[0]) or make_step(*a))
    assert cli("build", "longcode", "--board", "hx8k-breakout", "--mhz", 24).status == 0
    assert names[:3] == ["elaborating", "synthesizing", "placing and routing"]

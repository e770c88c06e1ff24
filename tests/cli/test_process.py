"""Tests behaviour that shows only from outside the process: pipes, signals, imports and memory."""

import os
import subprocess
import sys

import numpy as np
import pytest
from platforms import needs_linux, needs_posix
from support import COMMAND, OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, run

from fhtcore import __version__

COMMANDS = ["", *"transform decode encode export build hil bench compress walsh is95".split()]
COMMANDS += ["quantize", "mls", "deconvolve", "is95 forward", "is95 reverse", "is95 error-rate"]
COMMANDS += ["is95 long-code"]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(cli, command):
    done = cli(*command.split(), "--help")
    assert done.status == 0 and f"fhtcore {command}" in done.out.partition("example:")[2]


def test_the_help_of_one_core_has_its_own_flags_and_defaults(cli):
    fht, mls = (" ".join(cli("export", kind, "--help").out.split()) for kind in ("fht", "mls"))
    assert "--out-width" in fht and "--taps" not in fht and "--biorthogonal" not in fht
    assert "--sequence" in mls and "--lanes L" not in mls and "(default 16)" in mls


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("export fht --block-float", "--block-float needs --out-width"),
        ("export fht --out-width 99", "--out-width must"),
        (
            "export fht --variable-size",
            "--architecture must be burst or direct for --variable-size",
        ),
        ("export fht --size 12", "--size must"),
        ("export fht -o a.vhd", "--vhdl"),
        ("export fht --name inherit --vhdl a.vhd", "--name must"),
        ("build fht --board icestick --ram-style distributed", "--ram-style must"),
    ],
)
def test_an_error_names_the_flags(cli, words, named):
    assert cli(*words.split()).is_refusal(named)


@needs_linux("ulimit -v")
def test_running_out_of_memory_is_reported_without_a_traceback():
    script = 'ulimit -v 2000000; echo 1 2 | "$@" transform - --size 268435456 --pad --on model'
    assert run("sh", "-c", script, "sh", *COMMAND).is_refusal("memory")


def test_help_loads_no_large_library():
    done = run(sys.executable, "-X", "importtime", "-m", "fhtcore", "--version")
    assert done.out == f"fhtcore {__version__}\n"
    assert "argparse" in done.err and "numpy" not in done.err and "amaranth" not in done.err


@pytest.mark.parametrize("name", ["-", pytest.param("/dev/stdin", marks=needs_posix("/dev"))])
def test_transform_reads_standard_input(name):
    assert run(*COMMAND, "transform", name, input=as_csv(OCTAVE_INPUT)) == (0, OCTAVE_OUTPUT, "")


def test_a_closed_pipe_ends_quietly(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((100_000, 8), np.int8))
    command = [*COMMAND, "transform", tmp_path / "a.npy", "--on", "model"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


# This program runs a command, and sends itself Ctrl-C on entering a function of the simulator.
INTERRUPTED_IN = """
import os, signal, sys, threading, wasmtime
from fhtcore.cli.main import main
from fhtcore.sim import compiled
signal.signal(signal.SIGINT, signal.default_int_handler)
owner, name = {place}
usual = getattr(owner, name)
def interrupted(*arguments, **keywords):
    threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
    while True:
        usual(*arguments, **keywords)
setattr(owner, name, interrupted)
sys.exit(main())
"""


@needs_posix("signals")
@pytest.mark.parametrize("place", ["compiled, 'yosys'", "wasmtime.Func, '__call__'"])
def test_ctrl_c_stops_each_phase_of_a_simulation_and_leaves_no_part_of_a_file(place, tmp_path):
    np.save(tmp_path / "a.npy", np.ones((1000, 64), np.int8))
    program = INTERRUPTED_IN.format(place=place)
    words = ["transform", tmp_path / "a.npy", "-o", tmp_path / "out.csv"]
    cache = {"FHTCORE_CACHE": str(tmp_path / "cache")}
    done = run(sys.executable, "-c", program, *words, env=cache, timeout=200)
    assert done == (130, "", "fhtcore: interrupted\n")
    assert not list(tmp_path.glob("cache/*/.partial*")) and not list(tmp_path.glob("*out.csv"))


@pytest.mark.long
@pytest.mark.parametrize("flags", [["-o", "out.csv"], ["--stream"]])
@needs_posix("os.wait4")
def test_memory_stays_flat_as_a_recording_grows(tmp_path, flags):
    def peak(samples):
        with (tmp_path / "a.cs8").open("wb") as file:
            file.truncate(2 * samples)
        command = [*COMMAND, "decode", tmp_path / "a.cs8", "--size", "64", "--on", "model"]
        with (tmp_path / "out.csv").open("wb") as printed:
            process = subprocess.Popen([*command, *flags], stdout=printed, cwd=tmp_path)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0 and (tmp_path / "out.csv").read_bytes().count(b"\n") == samples // 64
        return usage.ru_maxrss

    assert peak(32_000_000) < 1.2 * peak(3_200_000)


@pytest.mark.parametrize(
    ("source", "cause"),
    [("yes 5", "--size"), ("cat /dev/zero", "not text"), ("yes | tr -d '\\n'", "longer")],
)
@needs_posix("a shell")
def test_an_endless_pipe_is_refused(source, cause):
    done = run("sh", "-c", f'{source} | "$@" transform -', "sh", *COMMAND)
    assert done[:2] == (2, "") and cause in done.err.splitlines()[-1]


# This program gives text files the defaults of Windows, which are CRLF and a code page.
WINDOWS = """
import builtins, io, sys
usual = io.open
def opened(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *rest, **more):
    if "b" not in mode:
        encoding = "cp1252" if encoding in (None, "locale") else encoding
        newline = "\\r\\n" if newline is None and mode[0] in "wax" else newline
    return usual(file, mode, buffering, encoding, errors, newline, *rest, **more)
io.open = builtins.open = opened
sys.stdout.reconfigure(newline="\\r\\n")
from fhtcore.cli.main import main
sys.exit(main())
"""


@pytest.mark.long
def test_windows_text_files_change_nothing(tmp_path):
    def as_on_windows(words):
        command = [sys.executable, "-c", WINDOWS, *words.split()]
        environment = os.environ | {"FHTCORE_CACHE": str(tmp_path / "cache")}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, check=True
        )

    printed = as_on_windows("export fht --size 4 --testbench . --vhdl fht.vhd").stdout
    as_on_windows("build longcode --board hx8k-breakout --mhz 24 -o .")
    files = [(tmp_path / name).read_bytes() for name in ("fht_tb.v", "fht.vhd", "report.json")]
    assert all(b"\n" in text and b"\r" not in text for text in (printed, *files))


@needs_linux("ulimit -v")
def test_where_yosys_cannot_start_one_line_says_why(tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).normal(size=(64, 1024)))
    # No other test compiles this size. A simulator from the cache would not need Yosys.
    words = [*COMMAND, "quantize", "x.npy", "--out-format", "mxfp4", "--size", "512"]
    done = run("sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh", *words, cwd=tmp_path, timeout=300)
    last = done.err.splitlines()[-1]
    assert done.status == 1 and "ulimit -v" in last and "--on model" in last
    assert "Traceback" not in done.err

"""Tests the memory that reading a dump takes, and the limit on a dump's words."""

import tracemalloc
from itertools import count

import pytest

from fhtcore.formats import read_frames
from fhtcore.formats.reading import MOST_HELD_SAMPLES, Hopeless, Options, Reading
from fhtcore.formats.text import lines, memory, read_text, runs

DUMP = "// memory data file\n// format=mti addressradix=h dataradix=h version=1.0\n"


def test_the_largest_dump_needs_under_a_gibibyte(tmp_path, monkeypatch):
    # Small buffers let the cost of each word show in a small file.
    monkeypatch.setattr(lines, "_CHUNK", 1 << 10)
    monkeypatch.setattr(runs, "_BATCH_WORDS", 1 << 6)
    monkeypatch.setattr(runs, "_MOST_BYTES_IN_MEMORY", 1)
    monkeypatch.setattr(memory, "BLOCK_SAMPLES", 1 << 8)
    words = 1 << 14
    (path := tmp_path / "x.mem").write_text(DUMP + "".join(f"{at:x}: 7f\n" for at in range(words)))
    reading = Reading(path, ".mem", Options(width=8))
    next(read_text(reading, None))
    tracemalloc.start()
    try:
        assert sum(len(block.values) for block in read_text(reading, None)) == words
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / words * MOST_HELD_SAMPLES < 1 << 30


def test_an_endless_dump_is_refused_at_the_limit(monkeypatch):
    monkeypatch.setattr(runs, "MOST_HELD_SAMPLES", 100)
    numbers = count(1)
    endless = (lines.Line(number, f"{number}: 1 2") for number in numbers)
    with pytest.raises(Hopeless, match="at most 100 words"), runs.open_runs(endless):
        pass
    assert next(numbers) == 52


def test_a_long_line_stays_one_row(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_CHUNK", 72)
    rows = [f"{at:x}: " + " ".join(f"{at + n:02x}" for n in range(32)) + "\n" for at in (0, 32)]
    (path := tmp_path / "x.mem").write_text(DUMP + "".join(rows))
    monkeypatch.setattr(memory, "BLOCK_SAMPLES", 8)
    assert read_frames(path, column=31, width=8).tolist() == [[30, 62]]

import os
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from platforms import needs_posix

from fhtcore.cache import fill_cache
from fhtcore.errors import ToolError
from fhtcore.files import replacing
from fhtcore.tools import run_tool


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_racing_runs_fill_the_cache_once(tmp_path):
    both_inside = threading.Barrier(2)

    def make(folder):
        for name in "ab":
            (folder / name).write_text(folder.name)
            both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fill_cache, [tmp_path / "entry"] * 2, [make] * 2))
    assert [path.name for path in tmp_path.iterdir()] == ["entry"]
    assert (tmp_path / "entry/a").read_text() == (tmp_path / "entry/b").read_text()


@needs_posix("os.kill")
def test_a_tool_that_exceeds_its_time_limit_is_ended(tmp_path):
    code = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(600)"
    with pytest.raises(ToolError, match="did not finish in 3 s"):
        run_tool([sys.executable, "-S", "-c", code], tmp_path, seconds=3)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize("damage", ["empty", "cut", "changed", "missing", "no list", "a file"])
def test_a_damaged_cache_entry_is_made_again(tmp_path, damage):
    made, entry = [], tmp_path / "entry"

    def make(folder):
        made.append((folder / "area.json").write_text("[474]"))

    file = fill_cache(entry, make) / "area.json"
    assert fill_cache(entry, make) == entry and len(made) == 1
    if damage == "a file":
        shutil.rmtree(entry)
        entry.touch()
    elif damage in ("missing", "no list"):
        (file if damage == "missing" else entry / ".checksums.json").unlink()
    else:
        file.write_text({"empty": "", "cut": "[47", "changed": "[475]"}[damage])
    assert (fill_cache(entry, make) / "area.json").read_text() == "[474]" and len(made) == 2

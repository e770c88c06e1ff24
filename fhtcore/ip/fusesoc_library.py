"""Writes a FuseSoC library whose generator runs under this Python, on any operating system.

The packaged ``fhtcore.core`` tells FuseSoC to run ``python3``, which Windows usually lacks. A core
file can name only one interpreter, and no name is on every system's PATH. So this program writes a
copy of that file with the full paths of the interpreter and of the generator.
"""

import argparse
import json
import re
import sys
from pathlib import Path

from fhtcore.errors import BadValue, report_bug
from fhtcore.files import make_folder, write_whole


def write_library(folder: Path | str) -> Path:
    """Writes ``fhtcore.core`` into ``folder``, and returns the path of that file."""
    packaged = Path(__file__).absolute().with_name("fhtcore.core")
    path = make_folder(folder) / packaged.name
    if path.exists() and path.samefile(packaged):
        raise BadValue(f"{folder} is part of fhtcore itself; choose another folder")
    values = {"interpreter": sys.executable, "command": packaged.with_name("fusesoc_generator.py")}

    def setting(match: re.Match[str]) -> str:
        # YAML reads a JSON string. The result is ASCII, as FuseSoC uses the locale's encoding.
        quoted = json.dumps(str(values[match[1]]), ensure_ascii=False)
        escaped = "".join(c if c.isascii() else f"\\U{ord(c):08x}" for c in quoted)
        return f"{match[1]}: {escaped}"

    write_whole(path, re.sub(r"\b(interpreter|command): .*", setting, packaged.read_text("utf-8")))
    return path


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m fhtcore.ip.fusesoc_library",
        description="Write a FuseSoC library whose generator runs under this Python.",
    )
    parser.add_argument("folder", metavar="DIR", help="the folder to give to fusesoc library add")
    try:
        write_library(parser.parse_args().folder)
    except (BadValue, OSError) as error:
        print(f"fhtcore: error: {error}", file=sys.stderr)
        return 2
    except Exception:
        return report_bug()
    return 0


if __name__ == "__main__":
    sys.exit(main())

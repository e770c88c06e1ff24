"""The program that FuseSoC runs for the generator in fhtcore.core.

With the packaged core file, FuseSoC starts this program with the first python3 on PATH, which need
not have fhtcore. So the program imports only the standard library until it has found a Python that
does. Where there is no python3, fusesoc_library.py writes a core file that names the right Python.
"""

import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

_CHOSEN = "FHTCORE_GENERATOR_HAS_ITS_PYTHON"


def generate() -> None:
    from fusesoc.capi2.generator import Generator

    from fhtcore.checks import check_choice
    from fhtcore.errors import BadType
    from fhtcore.files import write_whole
    from fhtcore.ip import export_testbench, export_verilog
    from fhtcore.rtl import core_for
    from fhtcore.specs import KINDS

    generator = Generator()
    if not isinstance(generator.config or {}, dict):
        raise BadType(f"parameters must map names to values, and not be {generator.config!r}")
    parameters = dict(generator.config or {})
    kind = check_choice("kind", parameters.pop("kind", "fht"), list(KINDS))
    name, with_bench = parameters.pop("name", kind), parameters.pop("testbench", False)
    for key in parameters:
        check_choice(f"a parameter of {kind}", key, [each.name for each in fields(KINDS[kind])])
    core = core_for(KINDS[kind](**parameters))
    files = {f"{name}.v": export_verilog(core, name)}
    if with_bench:
        files[f"{name}_tb.v"] = export_testbench(core, name)
    for path, text in files.items():
        write_whole(path, text)
    generator.add_files([{path: {"file_type": "verilogSource"}} for path in files])
    generator.write()


def find_python() -> str | None:
    """Returns a Python that has both fhtcore and FuseSoC, or None.

    It tries this Python, any virtual environment around this file, and the Python that runs
    FuseSoC.
    """
    candidates = [Path(sys.executable)]
    for folder in Path(__file__).absolute().parents:
        for environment in (folder, folder / ".venv"):
            if (environment / "pyvenv.cfg").is_file():
                candidates += [environment / "bin/python", environment / "Scripts/python.exe"]
    with suppress(OSError):  # Only Linux shows the parent's command line.
        command = Path(f"/proc/{os.getppid()}/cmdline").read_bytes().split(b"\0")[0]
        if b"python" in command:
            candidates.append(Path(os.fsdecode(command)))
    for python in candidates:
        with suppress(OSError):
            trial = [str(python), "-c", "import amaranth, fhtcore.specs, fusesoc"]
            if subprocess.run(trial, capture_output=True).returncode == 0:
                return str(python)
    return None


if __name__ == "__main__":
    if _CHOSEN not in os.environ:
        if (python := find_python()) is None:
            sys.exit("fhtcore: no Python was found that has both fhtcore and FuseSoC")
        sys.exit(subprocess.call([python, *sys.argv], env=os.environ | {_CHOSEN: "1"}))
    from fhtcore.errors import BadType, BadValue, Failure, report_bug

    try:
        generate()
    except (BadValue, BadType, Failure, OSError) as error:
        sys.exit(f"fhtcore: {error}")
    except Exception:
        sys.exit(report_bug())

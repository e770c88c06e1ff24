import ast
import re
import shutil
import sys
import zipfile

import pytest
from support import ROOT, run

PACKAGE = ROOT / "fhtcore"
LAYERS = ["", *"specs model formats elaboration rtl sim ip boards verify bench apps cli".split()]
LINKED = ("rtl", "sim", "boards")
FORBIDDEN = {
    "": {"numpy", "amaranth"},
    "specs": {"numpy", "amaranth"},
    "model": {"amaranth"},
    "formats": {"argparse", "amaranth"},
    "rtl": {"numpy", "model", "formats", "tools"},
}


def home(folder):
    """Returns a layer's parent folder. A clone may lack the links to the hardware folders."""
    return ROOT if folder in LINKED else PACKAGE


def sources(folder, pattern):
    paths = (home(folder) / folder).rglob(pattern) if folder else PACKAGE.glob(pattern)
    return [path for path in paths if "__pycache__" not in path.parts]


def imports(folder):
    for path in sources(folder, "*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                for alias in node.names:
                    name = f"{getattr(node, 'module', alias.name)}.{alias.name}"
                    yield name.removeprefix("fhtcore.").split(".")[0]


@pytest.mark.parametrize("folder", LAYERS)
def test_a_layer_imports_only_from_earlier_layers(folder):
    later = set(LAYERS[LAYERS.index(folder) + 1 :])
    found = set(imports(folder))
    assert found and not found & (later | FORBIDDEN.get(folder, set()))


def test_one_folder_has_all_use_of_amaranths_internals():
    private = re.compile(r"\b(_nir|_ir|_ast|Fragment|MemoryInstance|_MustUse\w+)\b")
    users = {f for f in LAYERS for p in sources(f, "*.py") if private.search(p.read_text("utf-8"))}
    assert users == {"elaboration"}


def test_no_signal_takes_its_name_from_the_end_of_a_tuple_assignment():
    """Amaranth finds such a name on Python 3.11 but not on 3.14, so the Verilog would differ."""
    for path in [path for folder in LAYERS for path in sources(folder, "*.py")]:
        if "verify" in path.parts:  # The signals of a proof are never exported.
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple):
                last = ast.unparse(node.value.elts[-1])
                assert not last.startswith("Signal") or "name=" in last, (path, node.lineno)


@pytest.mark.parametrize("with_links", [True, False])
def test_a_wheel_gets_every_source_file(with_links, tmp_path):
    tree = tmp_path / "tree"
    shutil.copytree(
        ROOT, tree, symlinks=True, ignore=shutil.ignore_patterns(".*", "build", "*-info")
    )
    for name in () if with_links else LINKED:
        (tree / "fhtcore" / name).unlink()
        # Git writes this plain file on a system that has no symbolic links.
        (tree / "fhtcore" / name).write_text(f"../{name}")
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    done = run(sys.executable, "-c", build, cwd=tree)
    assert done.status == 0, done.err
    packaged = zipfile.ZipFile(next(tree.glob("dist/*.whl"))).namelist()
    wanted = {
        f"fhtcore/{path.relative_to(home(folder)).as_posix()}"
        for folder in LAYERS
        for path in sources(folder, "*.*")
    }
    assert sorted(name for name in packaged if "dist-info" not in name) == sorted(wanted)

import json
import re
import shlex
import shutil
import sys

import pytest
from platforms import needs_posix
from support import ROOT, need, run

from fhtcore import apps, formats, model, rtl
from fhtcore.cli.arguments import make_parser

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?) *```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    slow = ("tutorial", "api", "verilog")  # These pages build a bitstream, or run synthesis.
    pages = [pytest.param(p, marks=pytest.mark.long) if p.stem in slow else p for p in pages]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("python")
def test_python_blocks_run(page, tmp_path):
    for code in blocks(page, "python"):
        done = run(sys.executable, "-c", code, cwd=tmp_path)
        assert done.status == 0, done.err


@needs_posix("bash")
@pages_with("console")
def test_console_blocks_print_what_they_show(page, tmp_path):
    for command, shown in re.findall(
        r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.M
    ):
        need(*{"iverilog"} & set(command.split()))
        done = run("bash", "-c", command, cwd=tmp_path, timeout=600)
        pattern = ".*".join(map(re.escape, shown.split("...")))  # Three dots stand for any text.
        assert done.status == 0 and re.fullmatch(pattern, done.out, re.DOTALL), done


def test_each_command_in_a_shell_block_has_valid_flags():
    text = "".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"(?:^|\|) *fhtcore ([^|\n]*)", text.replace("$mhz", "200"), re.M)
    assert commands and all(make_parser().parse_args(shlex.split(line)) for line in commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_an_existing_file_and_heading(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def merit(figures):
    """Returns the clock rate for each unit of area, from a cell of the README's table."""
    mhz = re.search(r"([\d.]+) MHz", figures)
    return (float(mhz[1]) if mhz else 1) / int(figures.split()[0])


def test_the_readmes_table_repeats_the_benchmark_and_its_ratios_follow():
    page = (ROOT / "docs/internals/benchmark.md").read_text("utf-8")
    rows = re.findall(r"^\| (\w+) \| `[^|]*\| (\d.*) \|$", PAGES[0].read_text("utf-8"), re.M)
    assert len(rows) > 10
    for chip, cells in rows:
        section = page[page.index(f"# {chip}") :].partition("\n#")[0]
        ours, rival, theirs, ratio = cells.split(" | ")
        rival = "peer" if rival == "maia-hdl" else rival
        for name, figures in (("(?!peer|textbook)", ours), (rival, theirs)):
            numbers = re.findall(r"[\d.]+", figures)
            pattern = rf"^\| {name}" + "".join(rf".*\| {number} " for number in numbers)
            assert re.search(pattern, section, re.M), cells
        assert ratio == f"{merit(ours) / merit(theirs):.2f}", cells


@needs_posix("bash")
def test_the_readmes_verilog_command_prints_pass(tmp_path):
    need("iverilog")
    (command,) = re.findall(r"^iverilog .*", PAGES[0].read_text("utf-8"), re.M)
    shutil.copytree(ROOT / "examples/verilog", tmp_path / "examples/verilog")
    (tmp_path / "build").mkdir()  # A clone has this folder, because of its .gitignore.
    assert run("bash", "-c", command, cwd=tmp_path).out.startswith("PASS")


def test_the_api_page_lists_every_module_that_a_release_offered():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    listed = page.partition("## The public modules")[2].partition("\n#")[0]
    for path in ROOT.glob("tests/release/*/pins.json"):
        for name in json.loads(path.read_bytes())["names"]:
            assert f"`fhtcore.{name.partition(':')[0]}`" in listed


def test_the_table_of_options_matches_the_specs():
    table = run(sys.executable, ROOT / "docs/scripts/options.py").out
    assert table.count("\n") > 30 and f"\n{table}\n" in (ROOT / "docs/verilog.md").read_text(
        "utf-8"
    )


def test_the_api_page_names_all_that_is_public():
    text, plumbing = (
        (ROOT / "docs/api.md").read_text("utf-8"),
        {"Core", "core_for", "Fields", "Prediction"},
    )
    names = {*model.__all__, *rtl.__all__, *apps.__all__, *formats.__all__} - plumbing
    assert not [name for name in names if f"`{name}(" not in text]


def test_each_plot_in_the_manual_is_drawn_by_a_command_on_its_page():
    diagrams = {"timing", "buffered", "direct", "burst", "rotate"}
    drawn_in_python = diagrams | {"throughput", "short-block", "detection"}
    for page in PAGES:
        text = page.read_text("utf-8")
        shown = set(re.findall(r"images/([\w-]+)\.png\)", text)) - drawn_in_python
        assert shown == set(re.findall(r"--plot ([\w-]+)\.png$", text, re.M)), page.name


SCRIPTS = sorted([*ROOT.glob("examples/*.py"), *ROOT.glob("docs/scripts/*.py")])


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_the_examples_and_the_manuals_scripts_run(script, tmp_path):
    if "Icarus" in script.read_text("utf-8"):
        need("iverilog")
    done = run(sys.executable, script, cwd=tmp_path)
    assert done.status == 0 and done.out, done.err

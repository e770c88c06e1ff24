import re
import shlex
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
    building = ("tutorial", "api")  # These pages build a bitstream.
    pages = [pytest.param(p, marks=pytest.mark.long) if p.stem in building else p for p in pages]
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


def test_the_other_commands_have_real_flags():
    text = "".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"(?:^|\|) *fhtcore ([^|\n]*)", text.replace("$mhz", "200"), re.M)
    assert commands and all(make_parser().parse_args(shlex.split(line)) for line in commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_readme_repeats_the_measured_figures():
    page = (ROOT / "docs/internals/benchmark.md").read_text("utf-8")
    rows = re.findall(r"^\| (\w+) \| `[^|]*\|( \d+ \|.*)", PAGES[0].read_text("utf-8"), re.M)
    assert len(rows) > 5
    for chip, cells in rows:
        section = page[page.index(f"# {chip}") :].partition("\n#")[0]
        area, mhz, its_area, its_mhz, _ = (cell.strip(" *") for cell in cells.split("|"))
        for name, figures in (("", (area, mhz)), ("textbook", (its_area, its_mhz))):
            pattern = rf"^\| {name}" + "".join(rf".*\| {each} " for each in figures if each)
            assert not figures[0] or re.search(pattern, section, re.M)


def test_the_table_of_options_is_the_specs_own():
    table = run(sys.executable, ROOT / "examples/manual_options.py").out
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


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_examples_run(name, tmp_path):
    if "Icarus" in (ROOT / "examples" / name).read_text("utf-8"):
        need("iverilog")
    done = run(sys.executable, ROOT / "examples" / name, cwd=tmp_path)
    assert done.status == 0 and done.out, done.err

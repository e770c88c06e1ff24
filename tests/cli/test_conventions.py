"""The cases in the shared table of conventions."""

import re

import pytest
from support import ROOT, shared

TABLE = ROOT.parent / "shared/inputs/conventions/README.md"
CASES = re.findall(r"^\| `(.*?)` \| (.*?) \|", TABLE.read_text(), re.M) if TABLE.exists() else []


@pytest.mark.parametrize(("words", "right"), CASES)
def test_each_case_gives_its_right_result(cli, monkeypatch, words, right):
    monkeypatch.chdir(shared("inputs/conventions"))
    done = cli(*words.split(), "--on", "model")
    if right == "refused":
        assert done.is_refusal()
    elif right == "told":
        assert done.status == 0 and re.search("--periods|cannot tell", done.err)
    else:
        assert done.out.splitlines() == right.strip("`").split(" / ")

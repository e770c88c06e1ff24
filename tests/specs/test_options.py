import inspect
import sys
import typing

import pytest
from support import ROOT, run

from fhtcore.rtl import core_for
from fhtcore.specs import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_a_type_checker_knows_exactly_the_options_of_the_spec(kind):
    spec = KINDS[kind]()
    start = type(core_for(spec)).__init__
    (keywords,) = typing.get_args(typing.get_type_hints(start)["options"])
    named = set(inspect.signature(start).parameters) - {"self", "options"}
    assert named | keywords.__optional_keys__ == set(spec.options())


def test_mypy_catches_a_misspelt_keyword():
    program = "from fhtcore.rtl import FHT\nFHT(framed=True, signs=[1, -1])\nFHT(frammed=True)"
    done = run(sys.executable, "-m", "mypy", "-c", program, cwd=ROOT)
    assert done.out.count("error:") == 1 and '"frammed"' in done.out, done.out

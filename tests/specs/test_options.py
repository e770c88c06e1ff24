import inspect
import sys
import typing

import pytest
from support import ROOT, run

from fhtcore.model.cores import model_for
from fhtcore.rtl import core_for
from fhtcore.specs import KINDS, Spec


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


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_core_has_a_model(kind):
    assert model_for(KINDS[kind]()).spec == KINDS[kind]()


def test_an_option_that_a_core_lacks_reads_as_switched_off():
    spec = KINDS["longcode"]()
    assert (spec.lanes, spec.tag_bits, spec.dma, spec.framed) == (1, None, False, False)
    assert not hasattr(spec, "size") and "dma" not in spec.options()
    with pytest.raises(AttributeError, match="frammed"):
        _ = spec.frammed


def test_the_root_spec_names_no_option_of_its_subclasses():
    theirs = {name for kind in KINDS.values() for name in kind().options()} - set(Spec().options())
    assert theirs and not theirs & set(vars(Spec))

"""Compares the proofs' definitions of the number formats with ml_dtypes and exact arithmetic."""

from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

from fhtcore.specs.floats import IN_FORMATS, OUT_FORMATS
from fhtcore.verify.parts.formats import FLOATS, inverse_root, output_format

TYPES = {
    "mxfp4": ml_dtypes.float4_e2m1fn,
    "mxfp8": ml_dtypes.float8_e4m3fn,
    "bf16": ml_dtypes.bfloat16,
    "fp16": np.float16,
    "fp32": np.float32,
}


@pytest.mark.parametrize("name", TYPES)
def test_each_float_format_matches_ml_dtypes(name):
    stated, known = output_format(name), ml_dtypes.finfo(TYPES[name])
    assert (stated.exponent_bits, stated.fraction_bits) == (known.nexp, known.nmant)
    assert stated.least_exponent == known.minexp
    overflow = np.array(known.max if stated.largest else np.inf, TYPES[name])
    assert stated.largest_code == overflow.view(f"u{overflow.itemsize}")


def test_the_inverse_root_is_the_nearest_bfloat16():
    for size in [*range(2, 600), 11008, 14336, 32768]:
        factor, twos = inverse_root(size)
        assert factor % 2 and factor * Fraction(2) ** twos == float(ml_dtypes.bfloat16(size**-0.5))


def test_the_proofs_define_every_number_format():
    assert FLOATS.keys() == IN_FORMATS.keys() and all(map(output_format, OUT_FORMATS))
    with pytest.raises(ValueError, match="no statement of mxfp6"):
        output_format("mxfp6")

"""The mathematics of the cores and their timing, in NumPy."""

from .codes import decide, decode, encode, envelope, soft_bits
from .cycle import Prediction, predict
from .detection import detection_threshold, hard_threshold, is_word
from .framing import Fields
from .long_code import long_code
from .matrix import hadamard, hadamard_direct, natural_index, sequency, sequency_by_recursion
from .mls import mls, mls_correlate
from .results import results
from .rotation import rotate
from .short_block import decode_short_block, encode_short_block
from .timing import latency
from .transform import fht, ifht

__all__ = [
    "Fields",
    "Prediction",
    "decide",
    "decode",
    "decode_short_block",
    "detection_threshold",
    "encode",
    "encode_short_block",
    "envelope",
    "fht",
    "hadamard",
    "hadamard_direct",
    "hard_threshold",
    "ifht",
    "is_word",
    "latency",
    "long_code",
    "mls",
    "mls_correlate",
    "natural_index",
    "predict",
    "results",
    "rotate",
    "sequency",
    "sequency_by_recursion",
    "soft_bits",
]

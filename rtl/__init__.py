"""The cores, in Amaranth."""

from fhtcore.rtl.decoders.decoder import Decoder, NoncoherentDecoder
from fhtcore.rtl.is95.long_code import Despreader, LongCode
from fhtcore.rtl.is95.walsh import Correlator, WalshEncoder

from .catalogue import core_for
from .chain import chain
from .core import Core
from .decoders.short_block import ShortBlockDecoder
from .fht import FHT
from .mls import MLSCorrelator
from .rotate import Rotator

__all__ = [
    "FHT",
    "Core",
    "Correlator",
    "Decoder",
    "Despreader",
    "LongCode",
    "MLSCorrelator",
    "NoncoherentDecoder",
    "Rotator",
    "ShortBlockDecoder",
    "WalshEncoder",
    "chain",
    "core_for",
]

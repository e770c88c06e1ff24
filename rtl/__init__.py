"""The cores, in Amaranth."""

from fhtcore.rtl.catalogue import core_for
from fhtcore.rtl.chain import chain
from fhtcore.rtl.core import Core
from fhtcore.rtl.decoder import Decoder, NoncoherentDecoder
from fhtcore.rtl.fht import FHT
from fhtcore.rtl.is95.long_code import Despreader, LongCode
from fhtcore.rtl.is95.walsh import Correlator, WalshEncoder
from fhtcore.rtl.mls import MLSCorrelator
from fhtcore.rtl.rotate.rotator import Rotator
from fhtcore.rtl.short_block.decoder import ShortBlockDecoder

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

"""The cores, in Amaranth.

To see how the default decoder works, read these five files in this order:

1. ``decoder.py``: the decoder as a list of parts, which are a transform, scores and an argmax.
2. ``transform/butterfly.py``: the butterfly, which computes a + b and a - b.
3. ``transform/stage.py``: one stage, which is a butterfly, a delay line and a control.
4. ``transform/buffered.py``: the default transform, which is a frame buffer and a row of stages.
5. ``argmax/argmax.py``: the comparator tree and the running maximum.

Those files count time in *steps*, which are the clocks on which the pipeline is not stalled. In
them, ``staged(m, x)`` is x one step later, in a register, and ``flagged`` is the same with a reset.

The rest of this folder:

=================  ===============================================================================
``fht.py``         The transform core, as a list of parts.
``core.py``        The base of every core, which adds the handshake to a pipeline.
``transform/``     The stages, and the three architectures that ``architectures.py`` picks from.
``argmax/``        The scores, the fold that saves a stage, the search, and the soft output.
``parts/``         The parts that options add around a transform, and the skid buffer.
``fpga/``          The tuned forms and the memories of each FPGA family.
``basics/``        Registers, counters and port shapes. Its ``__init__.py`` defines our terms.
``axis.py``        The AXI4-Stream ports of an exported core.
=================  ===============================================================================

The other cores are in ``rotate/``, ``short_block/``, ``is95/`` and ``mls.py``.
"""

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

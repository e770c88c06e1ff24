"""The models of the cores' results and timing."""

from fhtcore import specs
from fhtcore.specs.catalogue import check_spec

from .base import CoreModel
from .decoders import DecoderModel, NoncoherentModel
from .fht import FHTModel
from .is95 import CorrelatorModel, DespreaderModel, EncoderModel, LongCodeModel
from .mls import MLSModel
from .rotate import RotateModel
from .short_block import ShortBlockModel

MODELS: dict[type[specs.Spec], type[CoreModel]] = {
    specs.FHTSpec: FHTModel,
    specs.DecoderSpec: DecoderModel,
    specs.NoncoherentSpec: NoncoherentModel,
    specs.EncoderSpec: EncoderModel,
    specs.CorrelatorSpec: CorrelatorModel,
    specs.LongCodeSpec: LongCodeModel,
    specs.DespreaderSpec: DespreaderModel,
    specs.ShortBlockSpec: ShortBlockModel,
    specs.MLSSpec: MLSModel,
    specs.RotateSpec: RotateModel,
}


def model_for(spec: specs.Spec) -> CoreModel:
    check_spec(spec)
    return MODELS[type(spec)](spec)

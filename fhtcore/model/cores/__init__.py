"""A file for each family of cores, named as its spec's is: its results and its timing."""

import importlib

from fhtcore.specs import Spec

from .base import MODELS, CoreModel


def model_for(spec: Spec) -> CoreModel:
    family = type(spec).__module__.rpartition(".")[2]
    importlib.import_module(f".{family}", __name__)
    return MODELS[type(spec)](spec)

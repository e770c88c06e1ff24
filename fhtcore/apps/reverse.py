"""Keeps the names of ``fhtcore.apps.is95.reverse`` importable from this module too."""

from .is95.reverse import *  # noqa: F403

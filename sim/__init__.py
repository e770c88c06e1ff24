"""The simulators, and the comparison of a simulated core with the model."""

from fhtcore.sim.simulation import Run, Simulation, simulate
from fhtcore.sim.vectors import Mismatch

__all__ = ["Mismatch", "Run", "Simulation", "simulate"]

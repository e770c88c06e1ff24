"""The parts of the rotate core, before and after its transform."""

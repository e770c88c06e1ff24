"""The parts that every core can have around its pipeline."""

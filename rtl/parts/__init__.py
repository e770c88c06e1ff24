"""The parts that options add around a transform, and the skid buffer at a core's output."""

"""All that rests on how Amaranth 0.5 stores a design, which is no part of its public interface."""

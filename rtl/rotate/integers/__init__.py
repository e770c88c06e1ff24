"""The quantizer that outputs integers with a float16 scale, and its parts."""

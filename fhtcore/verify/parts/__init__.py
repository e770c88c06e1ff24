"""Each part by itself, against a plain statement of what it computes."""

"""The transform: its butterfly, its stages, and the three architectures that they make."""

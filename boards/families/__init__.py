"""A file for each chip family: its PLL, its tool flow, its bitstreams and its programmers."""

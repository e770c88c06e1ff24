"""The decoder of the 3GPP short block code, and the parts that only it uses."""

"""All that knows an FPGA family: the tuned forms of the arithmetic, and the memories."""

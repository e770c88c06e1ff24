"""The tuned forms of the arithmetic, and the memories, for each FPGA family."""

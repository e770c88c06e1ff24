"""The design of protocol 2: any one core, on a clock of its own."""

"""The design of protocol 1: a transform and a decoder, on the same clock as the link."""

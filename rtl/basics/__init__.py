"""The registers, counters and port shapes that every pipeline is made of.

The gateware uses these terms:

=========  ==========================================================================
term       meaning
=========  ==========================================================================
beat       The samples that move on one clock, one in each lane.
gap        A step on which the input has no valid beat.
step       A clock on which the pipeline advances, because it is not stalled.
           Latencies inside a core are counted in steps.
flow       A stream with no back-pressure, between two parts of a pipeline.
span       The distance, in beats, between the two samples that a stage combines.
slot       The steps of half a frame. The buffered architecture starts to read a
           frame only at the start of a slot.
age        The number of steps since the buffered architecture began to read a frame.
form       The way to build a stage that suits one FPGA family.
hard chip  A sample of one bit, where 0 means +1 and 1 means -1.
=========  ==========================================================================

A proof by induction must state what some registers inside a part hold. Such a part collects those
registers in one typed record, its attribute ``internals``, when it is elaborated. The record adds
no hardware, and only ``fhtcore.verify`` reads it.
"""

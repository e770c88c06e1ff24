"""Runs one part in Amaranth's own simulator, with no core around the part."""

from operator import attrgetter

import numpy as np
from amaranth.lib import data
from amaranth.sim import Simulator

PERIOD = 1e-6


def simulate(design, clocks, inputs, *outputs, ports=None, offers=None):
    """Returns an array for each port named in ``outputs``, with the port's value on every clock.

    A name such as "o.payload.data" is an attribute of ``ports``, which is ``design`` by default.
    ``inputs`` maps a name to that port's values from clock 0 on, and the last value then holds.
    ``offers`` is a list of payloads for the stream ``i``, which are sent with random gaps.
    """
    ports, rng = design if ports is None else ports, np.random.default_rng(0)
    driven = [(attrgetter(name)(ports), np.asarray(row).tolist()) for name, row in inputs.items()]
    watched = [(attrgetter(name)(ports), []) for name in outputs]
    waiting = list(offers or [])

    async def testbench(ctx):
        is_offered = False
        for clock in range(clocks):
            for port, values in driven:
                if clock < len(values):
                    ctx.set(port, values[clock])
            if offers and not is_offered:
                is_offered = bool(waiting) and rng.random() < 0.7
                ctx.set(ports.i.valid, is_offered)
                if is_offered:
                    ctx.set(ports.i.payload, waiting.pop(0))
            is_offered = is_offered and not ctx.get(ports.i.ready)
            for port, trace in watched:
                has_lanes = isinstance(port, data.View)
                trace.append([ctx.get(lane) for lane in port] if has_lanes else ctx.get(port))
            await ctx.delay(PERIOD)

    simulator = Simulator(design)
    simulator.add_clock(PERIOD, if_exists=True)  # A part that is only gates has no clock.
    simulator.add_testbench(testbench)
    simulator.run()
    return [np.array(trace) for _, trace in watched]


def signed_values(width, *shape):
    """Returns random signed numbers, of which about half are the extreme values, -1 or 0."""
    rng, limit = np.random.default_rng(width), 2 ** (width - 1)
    extremes = rng.choice([-limit, -limit, limit - 1, limit - 1, -1, 0], shape)
    return np.where(rng.random(shape) < 0.5, extremes, rng.integers(-limit, limit, shape))


def coin_flips(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count)


def with_gaps(beats):
    """Returns a valid flag for each clock, and the beats with other values in the gaps."""
    gaps = np.random.default_rng(1).choice([0, 0, 0, 1, 3], len(beats))
    at = np.cumsum(gaps + 1) - 1
    valid = np.isin(np.arange(at[-1] + 2), at)
    spread = np.resize(beats[::-1], (len(valid), *beats.shape[1:]))
    spread[at] = beats
    return valid, spread


def flow_of(frames, lanes, *, gaps=False):
    """Returns the inputs that send each row of ``frames`` to ``i``, after two idle clocks."""
    beats = frames.reshape(-1, lanes)
    valid, beats = with_gaps(beats) if gaps else ([1] * len(beats) + [0], beats)
    valid = np.pad(np.array(valid, int), (2, 0))
    last = valid & (valid.cumsum() % (frames.shape[1] // lanes) == 0)
    beats = np.pad(beats, ((2, 0), (0, 0)))
    return {"i.valid": valid, "i.payload.data": beats, "i.payload.last": last}

"""Draws the manual's timing diagram, from a simulation, and its block diagrams.

python docs/scripts/diagrams.py [FOLDER]
"""

import sys
from itertools import groupby, pairwise
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from fhtcore.figures import save_figure
from fhtcore.model import latency
from fhtcore.rtl import FHT
from fhtcore.sim import simulate

BLUE, PALE_BLUE, PALE_ORANGE, GREY = "#1f4e79", "#dcebf7", "#fde3c4", "#e4e4e4"
SAMPLES = [1, 4, -2, 3, 0, 1, 4, -1]
CLOCKS = 19
PORTS = ["aclk", "aresetn"] + [
    f"{stream}_{role}" for stream in ("s_axis", "m_axis") for role in ("tvalid", "tready", "tdata")
]
PORTS.append("m_axis_tlast")

# A diagram is a row of blocks. Each block may have a memory above it.
BLOCK_DIAGRAMS = {
    "buffered": [
        ("Input\ncontrol", "Frame buffer\n2 N words"),
        ("Stage 1\na + b, a - b", None),
        ("Stage 2\na + b, a - b", "Delay\nN/4 words"),
        ("...", None),
        ("Stage log2 N\na + b, a - b", "Delay\n1 word"),
        ("Skid\nbuffer", None),
    ],
    "direct": [
        ("Input\nregister", None),
        ("Stage 1\na + b, a - b", "Delay\nN/2 words"),
        ("Stage 2\na + b, a - b", "Delay\nN/4 words"),
        ("...", None),
        ("Stage log2 N\na + b, a - b", "Delay\n1 word"),
        ("Skid\nbuffer", None),
    ],
    "burst": [
        ("Input\ncontrol", None),
        ("One stage,\nlog2 N passes", "Frame memory\nN words"),
        ("Skid\nbuffer", None),
    ],
    "rotate": [
        ("Aligner: floats\nto integers", "Delay of\none frame"),
        ("Signs\n(optional)", None),
        ("Base matrix\n(optional)", None),
        ("Integer\ntransform", None),
        ("Quantizer:\nelements, scales", "Each frame's\nexponent"),
        ("Skid\nbuffer", None),
    ],
}


def timing_diagram() -> Figure:
    """Shows two frames of four samples. The source pauses once, and so does the sink."""
    core = FHT(4, architecture="direct")
    gaps, stalls = ([clock == at for clock in range(4 * CLOCKS)] for at in (3, 10))
    trace = simulate(core, SAMPLES, gaps=gaps, stalls=stalls, backend="python").trace
    values = {
        port: [
            int.from_bytes(word.tobytes(), "little", signed=True) for word in trace[port][:CLOCKS]
        ]
        for port in PORTS[1:]
    }
    figure = Figure(figsize=(9.5, 4.4), layout="constrained")
    axes = figure.subplots()
    for row, port in enumerate(PORTS):
        stream = port.rpartition("_")[0]
        if port == "aclk":
            draw_bit(axes, -row, [1, 0] * CLOCKS, period=0.5)
        elif port.endswith("tdata"):
            draw_bus(
                axes, -row, values[port], values[f"{stream}_tvalid"], values[f"{stream}_tready"]
            )
        elif port.endswith("tlast"):  # Its value has no meaning while tvalid is low.
            pairs = zip(values[port], values[f"{stream}_tvalid"], strict=True)
            draw_bit(axes, -row, [last & valid for last, valid in pairs])
        else:
            draw_bit(axes, -row, values[port])
    axes.set_yticks([0.3 - row for row in range(len(PORTS))], PORTS, family="monospace")
    axes.set(xticks=range(CLOCKS + 1), xlim=(0, CLOCKS), xlabel="clock")
    axes.set_title(f"fht --size 4 --architecture direct, whose latency is {latency(core.spec)[0]}")
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)
    return figure


def draw_bit(axes: Axes, base: float, bits: list[int], period: float = 1.0) -> None:
    edges = [period * at for at in range(len(bits) + 1)]
    axes.stairs([base + 0.6 * bit for bit in bits], edges, baseline=None, color=BLUE, lw=1.3)


def draw_bus(
    axes: Axes, base: float, numbers: list[int], valid: list[int], ready: list[int]
) -> None:
    """Draws one box for each beat, from the clock on which it is offered until it is taken."""
    beats_before = [sum(map(min, valid[:at], ready[:at])) for at in range(len(numbers))]
    clocks = range(len(numbers))
    for (is_valid, _), span in groupby(clocks, lambda at: (valid[at], beats_before[at])):
        start, *rest = span
        end = start + 1 + len(rest)
        corners = [start, start + 0.1, end - 0.1, end, end - 0.1, start + 0.1]
        heights = [base + height for height in (0.3, 0.6, 0.6, 0.3, 0, 0)]
        axes.fill(corners, heights, facecolor=PALE_BLUE if is_valid else GREY, edgecolor=BLUE)
        if is_valid:
            axes.text((start + end) / 2, base + 0.27, str(numbers[start]), ha="center", va="center")


def block_diagram(blocks: list[tuple[str, str | None]]) -> Figure:
    """Draws logic in blue, and memories in orange."""
    row = [("s_axis", None), *blocks, ("m_axis", None)]
    figure = Figure(figsize=(1.45 * len(row), 1.9), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.35, len(row) - 0.65), ylim=(-0.4, 1.4))
    axes.axis("off")

    def box(x: int, y: int, text: str, colour: str) -> Text:
        style = {"boxstyle": "round,pad=0.45", "facecolor": colour, "edgecolor": BLUE}
        if "\n" not in text:
            style |= {"facecolor": "none", "edgecolor": "none"}
        return axes.text(x, y, text, ha="center", va="center", size=9, bbox=style)

    def arrow(source: Text, target: Text, heads: str, bend: float = 0.0) -> None:
        ends = {"patchA": source.get_bbox_patch(), "patchB": target.get_bbox_patch()}
        style = {"arrowstyle": heads, "color": BLUE, "connectionstyle": f"arc3,rad={bend}", **ends}
        axes.annotate("", target.get_position(), source.get_position(), arrowprops=style)

    boxes = [box(x, 0, text, PALE_BLUE) for x, (text, _) in enumerate(row)]
    memories = {x: box(x, 1, text, PALE_ORANGE) for x, (_, text) in enumerate(row) if text}
    for source, target in pairwise(boxes):
        arrow(source, target, "-|>")
    for x, memory in memories.items():
        if "exponent" in memory.get_text():  # This queue leads from the aligner to the quantizer.
            arrow(boxes[1], memory, "-|>", bend=-0.12)
            arrow(memory, boxes[x], "-|>")
        else:
            arrow(boxes[x], memory, "<|-|>")
    return figure


folder = Path(sys.argv[1] if sys.argv[1:] else ".")
figures = {"timing": timing_diagram()}
figures |= {name: block_diagram(blocks) for name, blocks in BLOCK_DIAGRAMS.items()}
for name, figure in figures.items():
    save_figure(figure, folder / f"{name}.png")
    print(folder / f"{name}.png")

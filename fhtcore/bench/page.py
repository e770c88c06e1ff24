"""Writes the manual's two pages of figures from a run of the benchmark."""

import json
import platform
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

from matplotlib.figure import Figure

from fhtcore.boards.families.ice40 import TOOLS
from fhtcore.checks import counted
from fhtcore.errors import ToolError
from fhtcore.figures import save_figure
from fhtcore.files import make_folder, write_whole
from fhtcore.specs import DecoderSpec, FHTSpec

from .area import YARDSTICKS
from .budgets import measure_budgets
from .chips import area_table, designs_for, named_row
from .peer import peer_version
from .search import search_table
from .simulators import simulator_table
from .suite import CORES, PEERS, TEXTBOOKS, Bench, Row, decoder_table, table

_SYMBOLS_A_CHANNEL = 4800
_UP5K = ("fht", "direct", "decoder", "peer")
_OPTIONS = {
    "`fht`": FHTSpec(),
    "`--order sequency`": FHTSpec(order="sequency"),
    "`--out-width 8`": FHTSpec(out_width=8),
    "the same with `--block-float`": FHTSpec(out_width=8, block_float=True),
    "`--signs`": FHTSpec(signs=(1, -1, -1, 1, 1, 1, -1, 1) * 7 + (-1,) * 8),
    "`--framed`": FHTSpec(framed=True),
    "`--packet 16`": FHTSpec(packet=16),
    "`--tag-bits 8`": FHTSpec(tag_bits=8),
    "`--always-ready`": FHTSpec(always_ready=True),
    "`--architecture direct`": FHTSpec(architecture="direct"),
    "the same with `--variable-size`": FHTSpec(architecture="direct", variable_size=True),
    "`decoder`": DecoderSpec(),
    "`--biorthogonal`": DecoderSpec(biorthogonal=True),
    "`--soft-output`": DecoderSpec(soft_output=True),
}
GUARDED = ("fht", "decoder", "decoder-hard", "direct", "burst-1024")
_LANES = (2, 4, 8)
_CHART = {
    "buffered": ("fht", "fht-1024", "fht-4096"),
    "direct": ("direct", "direct-1024", "direct-4096"),
    "burst": ("burst", "burst-1024", "burst-4096"),
    "maia-hdl": ("peer", "peer-1024", "peer-4096"),
    "textbook": ("textbook", "textbook-1024", "textbook-4096"),
}


def write_page(bench: Bench, folder: Path) -> None:
    """Writes the two pages, their plot, and the figures that CI holds the cores to."""
    if peer_version() is None:
        raise ToolError("the page needs the peer: pip install 'fhtcore[bench]'")
    make_folder(folder / "images")
    make_folder(folder / "internals")
    rows = bench.rows([*CORES, *TEXTBOOKS, *PEERS])
    by_name = {row.name: row for row in rows}
    lanes = [
        bench.core(name, replace(CORES[name], lanes=count))  # type: ignore[call-arg]
        for name in ("fht", "direct")
        for count in _LANES
        if f"{name}-{count}-lanes" not in CORES
    ]
    areas = {
        chip: {
            name: named_row(name, chip, bench.seconds, partial(bench.progress, name))
            for name in designs_for(chip)
        }
        for chip in YARDSTICKS
    }
    channels = {
        name: int((by_name[name].msamples_per_second or 0) * 1e6 / 64 / _SYMBOLS_A_CHANNEL)
        for name in ("decoder", "noncoherent", "decoder-64-lanes")
    }
    options = [bench.core(name, spec) for name, spec in _OPTIONS.items()]
    figures = {
        "tools": " and ".join(f"{tool} {metadata.version(tool)}" for tool in TOOLS),
        "peer": peer_version(),
        "main": _markdown(table([row for row in rows if row.name != "decoder-soft"])),
        "decoders": _markdown(decoder_table(rows)),
        "up5k": _markdown(table(replace(bench, chip="up5k").rows(_UP5K)), ("efficiency",)),
        "lanes": _markdown(table(lanes), ("efficiency",)),
        "options": _markdown(table(options), ("size/width/lanes", "efficiency")),
        **{
            chip: _markdown(area_table(list(found.values())), ("efficiency",))
            for chip, found in areas.items()
        },
        "search": _markdown(search_table(bench.seconds, partial(bench.progress, "shortblock"))),
        "simulators": _markdown(simulator_table()),
        "machine": platform.machine(),
        "channels": _markdown(
            [["core", "channels"], *([n, f"{c:,}"] for n, c in channels.items())]
        ),
    }
    save_figure(_plot(by_name), folder / "images/throughput.png")
    guarded = {name: by_name[name].efficiency for name in GUARDED}
    write_whole(folder / "efficiency.json", json.dumps(guarded, indent=2) + "\n")
    budgets = measure_budgets(bench.seconds)
    write_whole(folder / "budgets.json", json.dumps(budgets, indent=2) + "\n")
    for page in (folder / "performance.md", folder / "internals/benchmark.md"):
        write_whole(page, Path(__file__).with_name(page.name).read_text("utf-8").format(**figures))


def _markdown(rows: Sequence[list[str]], left_out: Sequence[str] = ()) -> str:
    """Returns a Markdown table, without the columns that a page has no room for."""
    left_out = [*left_out, "latency", "to peer", "critical path"]
    kept = [at for at, title in enumerate(rows[0]) if title not in left_out]
    heading, *body = ([row[at] for at in kept] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *body])


def _plot(rows: dict[str, Row]) -> Figure:
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    for label, names in _CHART.items():
        series = [rows[name] for name in names]
        points = [(row.logic_cells, row.msamples_per_second) for row in series]
        style, legend = ("o-", f"fhtcore, {label}") if names[0] in CORES else ("s--", label)
        (line,) = axes.plot(*zip(*points, strict=True), style, label=legend)
        for at, (row, point) in enumerate(zip(series, points, strict=True)):
            size, rams = row.parameters.partition("/")[0], row.block_rams
            gap = ", " if label == "burst" else "\n"
            text = f"N = {size}{gap}{counted(rams, 'RAM')}"
            offsets = {
                "burst": (8, 4 - 3 * at),
                "direct": (4, 6),
                "maia-hdl": (8, 3) if at else (-44, -4),
            }
            offset = offsets.get(label, (-30, -24))
            axes.annotate(
                text, point, offset, textcoords="offset points", size=8, color=line.get_color()
            )
    axes.set(xlabel="logic cells", ylabel="million samples a second", xlim=(0, 1350), ylim=(0, 280))
    axes.set_title("One lane of 8-bit samples, iCE40 HX8K")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure

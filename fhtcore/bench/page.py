"""Writes the manual's performance page from a run of the benchmark."""

import json
from collections.abc import Iterable, Sequence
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
from fhtcore.specs import FHTSpec

from .area import YARDSTICKS
from .budgets import measure_budgets
from .chips import area_table, designs_for, named_row
from .peer import peer_version
from .search import search_table
from .suite import CORES, PEERS, TEXTBOOKS, Bench, Row, table

_SYMBOLS_A_CHANNEL = 4800
_UP5K = ("fht", "direct", "decoder", "peer")
_OPTIONS = (
    FHTSpec(),
    FHTSpec(order="sequency"),
    FHTSpec(out_width=8),
    FHTSpec(out_width=8, block_float=True),
    FHTSpec(signs=(1, -1, -1, 1, 1, 1, -1, 1) * 7 + (-1,) * 8),
    FHTSpec(framed=True),
    FHTSpec(packet=16),
)
GUARDED = ("fht", "decoder", "direct", "burst-1024")
_LANES = (2, 4, 8)
_CHART = {
    "buffered": ("fht", "fht-1024", "fht-4096"),
    "direct": ("direct", "direct-1024", "direct-4096"),
    "burst": ("burst", "burst-1024", "burst-4096"),
    "maia-hdl": ("peer", "peer-1024", "peer-4096"),
}


def write_page(bench: Bench, folder: Path) -> None:
    """Writes ``performance.md``, its plot, and the figures that CI holds the cores to."""
    if peer_version() is None:
        raise ToolError("the page needs the peer: pip install 'fhtcore[bench]'")
    make_folder(folder / "images")
    rows = bench.rows([*CORES, *TEXTBOOKS, *PEERS])
    by_name = {row.name: row for row in rows}
    lanes = [
        bench.core(name, replace(CORES[name], lanes=count))  # type: ignore[call-arg]
        for name in ("fht", "direct")
        for count in _LANES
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
    text = (
        Path(__file__)
        .with_name("page.md")
        .read_text("utf-8")
        .format(
            tools=" and ".join(f"{tool} {metadata.version(tool)}" for tool in TOOLS),
            peer=peer_version(),
            main=_markdown(table(rows)),
            up5k=_brief(replace(bench, chip="up5k").rows(_UP5K)),
            lanes=_brief(lanes),
            options=_brief([bench.core("fht", spec) for spec in _OPTIONS]),
            **{chip: _markdown(area_table(list(found.values()))) for chip, found in areas.items()},
            search=_markdown(search_table(bench.seconds, partial(bench.progress, "shortblock"))),
            channels=_markdown(
                [["core", "channels"]] + [[name, f"{n:,}"] for name, n in channels.items()]
            ),
        )
    )
    save_figure(_plot(by_name), folder / "images/throughput.png")
    guarded = {name: by_name[name].efficiency for name in GUARDED}
    write_whole(folder / "efficiency.json", json.dumps(guarded, indent=2) + "\n")
    budgets = measure_budgets(bench.seconds)
    write_whole(folder / "budgets.json", json.dumps(budgets, indent=2) + "\n")
    write_whole(folder / "performance.md", text)


def _brief(rows: Sequence[Row]) -> str:
    return _markdown(cells[:7] for cells in table(rows))


def _markdown(rows: Iterable[list[str]]) -> str:
    heading, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *body])


def _plot(rows: dict[str, Row]) -> Figure:
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    for label, names in _CHART.items():
        series = [rows[name] for name in names]
        points = [(row.logic_cells, row.msamples_per_second) for row in series]
        (line,) = axes.plot(
            *zip(*points, strict=True), "s--" if label == "maia-hdl" else "o-", label=label
        )
        for at, (row, point) in enumerate(zip(series, points, strict=True)):
            size, rams = row.parameters.partition("/")[0], row.block_rams
            gap = ", " if label == "burst" else "\n"
            text = f"N = {size}{gap}{counted(rams, 'RAM')}"
            offset = {"burst": (8, 4 - 3 * at), "direct": (4, 6)}.get(label, (-30, -24))
            axes.annotate(
                text, point, offset, textcoords="offset points", size=8, color=line.get_color()
            )
    axes.set(xlabel="logic cells", ylabel="million samples a second", xlim=(0, 1350), ylim=(0, 280))
    axes.set_title("One lane of 8-bit samples, iCE40 HX8K")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure

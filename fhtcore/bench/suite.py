"""The cores that the benchmark measures, and a row of figures for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from fhtcore import specs
from fhtcore.checks import log2, spelled
from fhtcore.errors import BadValue
from fhtcore.ip import export_verilog
from fhtcore.model import latency
from fhtcore.model.timing import samples_a_clock
from fhtcore.rtl import core_for
from fhtcore.rtl.catalogue import buffers_of
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.tools import log

from . import peer
from .baseline import checked_verilog
from .measure import Module, measure, measure_unrouted
from .textbook import Textbook, TextbookDecoder, decoder_latency

DECODERS = {
    "decoder": DecoderSpec(),
    "decoder-hard": DecoderSpec(width=1),
    "decoder-hqc": DecoderSpec(size=128, width=3, lanes=2, biorthogonal=True),
}
CORES: dict[str, specs.Spec] = {
    "fht": FHTSpec(),
    "fht-3-rams": FHTSpec(ram_depth=8),
    "fht-no-ram": FHTSpec(ram_depth=128),
    "fht-8-lanes": FHTSpec(lanes=8),
    "fht-32-lanes": FHTSpec(size=32, width=16, lanes=32),
    "fht-32-lanes-always-ready": FHTSpec(size=32, width=16, lanes=32, always_ready=True),
    "fht-1024": FHTSpec(size=1024),
    "fht-4096": FHTSpec(size=4096),
    "direct": FHTSpec(architecture="direct", ram_depth=8),
    "direct-no-ram": FHTSpec(architecture="direct", ram_depth=128),
    "direct-1024": FHTSpec(size=1024, architecture="direct", ram_depth=8),
    "direct-4096": FHTSpec(size=4096, architecture="direct", ram_depth=16),
    "burst": FHTSpec(architecture="burst"),
    "burst-1024": FHTSpec(size=1024, architecture="burst"),
    "burst-4096": FHTSpec(size=4096, architecture="burst"),
    "burst-spram": FHTSpec(size=32768, width=16, architecture="burst", ram_style="spram"),
    "fht-768": FHTSpec(size=768, base="dao"),
    "fht-block-float": FHTSpec(size=32, lanes=4, out_width=4, block_float=True),
    **DECODERS,
    # These two decoders have as many block RAMs as their textbook decoders.
    "decoder-3-rams": DecoderSpec(ram_depth=8),
    "decoder-hqc-3-rams": replace(DECODERS["decoder-hqc"], ram_depth=8),
    # The textbook decoder of this shape takes nextpnr too long to route.
    "decoder-64-lanes": DecoderSpec(width=1, lanes=64),
    "decoder-soft": DecoderSpec(soft_output=True),
    "noncoherent": specs.NoncoherentSpec(),
    "shortblock": specs.ShortBlockSpec(),
    "mls-spram": specs.MLSSpec(order=15, ram_style="spram"),
    "encoder": specs.EncoderSpec(),
    "correlator": specs.CorrelatorSpec(),
    "longcode": specs.LongCodeSpec(),
    "despreader": specs.DespreaderSpec(),
}
# Each entry holds log2 of the size, and the choices for the smallest stage whose delay goes into
# RAM. The best choice is reported.
PEERS = {
    "peer": (6, (3, 4, 5)),
    "peer-no-ram": (6, (7,)),
    "peer-1024": (10, (4,)),
    "peer-4096": (12, (5,)),
}
# A textbook transform has a size, a width and lanes. A textbook decoder has a decoder's spec.
TextbookShape = tuple[int, int, int] | DecoderSpec
TEXTBOOKS: dict[str, TextbookShape] = {
    "textbook": (64, 8, 1),
    "textbook-1024": (1024, 8, 1),
    "textbook-4096": (4096, 8, 1),
    "textbook-8-lanes": (64, 8, 8),
    "textbook-32-lanes": (32, 16, 32),
    **{f"textbook-{name}": spec for name, spec in DECODERS.items()},
}
_SAME_RESULTS = {"size", "architecture", "ram_depth", "ram_style"}


@dataclass(frozen=True)
class Row:
    """One core's figures. ``efficiency`` is millions of samples a second for each logic cell.

    A row that was not routed has no speeds, and no critical path.
    """

    name: str
    parameters: str
    logic_cells: int
    block_rams: int
    mhz: float | None
    msamples_per_second: float | None
    efficiency: float | None
    latency: tuple[int, int]
    critical_path: tuple[str, str] | None
    sprams: int
    chip: str


def module_of(spec: specs.Spec) -> Module:
    """Returns the core's Verilog for synthesis on the spec's own family."""
    if spec.chip == "ice40" and any(each.kind == "distributed" for each in buffers_of(spec)):
        raise BadValue(f"{spelled('ram_style', 'distributed')} needs LUT RAM, which ice40 lacks")
    return Module(specs.kind_of(spec), export_verilog(core_for(spec)))


def textbook_module(shape: TextbookShape) -> Module:
    def make() -> Textbook | TextbookDecoder:
        return TextbookDecoder(shape) if isinstance(shape, DecoderSpec) else Textbook(*shape)

    return Module("textbook", checked_verilog(make, "textbook"))


def about_textbook(shape: TextbookShape) -> tuple[str, int, int]:
    """Returns a textbook core's parameters as text, its lanes and its latency."""
    if isinstance(shape, DecoderSpec):
        return parameters_of(shape), shape.lanes, decoder_latency(shape)
    return "/".join(map(str, shape)), shape[2], log2(shape[0])


def parameters_of(spec: specs.Spec) -> str:
    """Returns the core's size, width and lanes, if it has them, and then its changed options."""
    options = specs.stated_options(spec)
    words = ["/".join(str(options.pop(name, "-")) for name in ("size", "width", "lanes"))]
    options.pop("chip", None)
    for name, value in options.items():
        is_plain = value is True or isinstance(value, tuple)
        words.append(name if is_plain else value if name == "architecture" else f"{name}={value}")
    return " ".join(words)


@dataclass(frozen=True)
class Bench:
    """Measures cores on an iCE40.

    ``seconds`` limits each run of a tool. ``progress`` is called with a core's name after each
    seed.
    """

    chip: str = "hx8k"
    seconds: float = 300.0
    progress: Callable[[str], object] = lambda name: None
    route: bool = True

    def rows(self, names: Sequence[str]) -> list[Row]:
        rows = [self.core(name, CORES[name]) for name in names if name in CORES]
        rows += [self.textbook(name) for name in names if name in TEXTBOOKS]
        peers = [name for name in names if name in PEERS]
        if peers and peer.peer_version() is None:
            log.warning("to measure the peer too, run: pip install 'fhtcore[bench]'")
            return rows
        return rows + [max(self.peers(name), key=_merit) for name in peers]

    def core(self, name: str, spec: specs.Spec) -> Row:
        """Measures one core. A core with SPRAM goes on the UP5K, as the other devices have none."""
        chip = "up5k" if spec.stages and spec.stages.ram_style == "spram" else self.chip
        return self._row(
            name, parameters_of(spec), module_of(spec), samples_a_clock(spec), latency(spec), chip
        )

    def textbook(self, name: str) -> Row:
        parameters, lanes, clocks = about_textbook(TEXTBOOKS[name])
        module = textbook_module(TEXTBOOKS[name])
        return self._row(name, parameters, module, lanes, (clocks, clocks), self.chip)

    def peers(self, name: str) -> list[Row]:
        order, layouts = PEERS[name]
        label = f"{2**order}/{peer.WIDTH}/1 maia-hdl"
        return [
            self._row(
                name,
                f"{label}, RAM from order {first}" if first <= order else label,
                Module("peer", checked_verilog(partial(peer.PeerChain, order, first), "peer")),
                1,
                (order, order),
                self.chip,
            )
            for first in layouts
        ]

    def _row(
        self,
        name: str,
        parameters: str,
        module: Module,
        samples: float,
        clocks: tuple[int, int],
        chip: str,
    ) -> Row:
        if not self.route:
            cells, rams, sprams = measure_unrouted(module, chip, self.seconds)
            self.progress(name)
            return Row(name, parameters, cells, rams, None, None, None, clocks, None, sprams, chip)
        cells, rams, mhz, path, sprams = measure(
            module, chip, self.seconds, lambda: self.progress(name)
        )
        rate = round(mhz * samples, 1)
        return Row(
            name,
            parameters,
            cells,
            rams,
            mhz,
            rate,
            round(rate / cells, 4),
            clocks,
            path,
            sprams,
            chip,
        )


def _merit(row: Row) -> float:
    return row.efficiency or -row.logic_cells


def ratio_to_peer(row: Row, rows: Sequence[Row]) -> float | None:
    """Returns a plain transform's efficiency divided by that of the peer of the same shape.

    The shape is the size, width and lanes. A core with no RAM is compared with the peer with no
    RAM. The peer of a decoder is the textbook decoder with the same options.
    """
    if row.name in DECODERS:
        return _ratio(row, [other for other in rows if other.name == f"textbook-{row.name}"])
    spec = CORES.get(row.name)
    if row.name not in PEERS and not (
        isinstance(spec, FHTSpec) and spec.changed().keys() <= _SAME_RESULTS
    ):
        return None

    def shape(of: Row) -> tuple[str, bool]:
        return of.parameters.split()[0], of.block_rams == 0

    return _ratio(row, [each for each in rows if each.name in PEERS and shape(each) == shape(row)])


def _ratio(row: Row, rivals: Sequence[Row]) -> float | None:
    if not (rivals and rivals[0].efficiency and row.efficiency):
        return None
    return round(row.efficiency / rivals[0].efficiency, 2)


def decoder_table(rows: Sequence[Row]) -> list[list[str]]:
    """Returns a heading, and each decoder's figures beside those of its textbook decoder."""
    heading = "core,size/width/lanes,cells,RAMs,MHz,textbook cells,textbook RAMs,textbook MHz,ratio"
    by_name, lines = {row.name: row for row in rows}, [heading.split(",")]
    for name in DECODERS:
        ours, line = by_name[name], [name, by_name[name].parameters]
        for row in (ours, by_name[f"textbook-{name}"]):
            line += [str(row.logic_cells), str(row.block_rams), f"{row.mhz:.1f}"]
        lines.append([*line, f"{ratio_to_peer(ours, rows):.2f}"])
    return lines


def table(rows: Sequence[Row]) -> list[list[str]]:
    """Returns a heading and the rows as text."""
    heading = "core,size/width/lanes,cells,RAMs,MHz,efficiency,latency,to peer,critical path"
    lines = [heading.split(",")] + [
        [
            row.name,
            f"{row.parameters}, on the UP5K" if row.sprams else row.parameters,
            str(row.logic_cells),
            f"{row.sprams} SPRAMs" if row.sprams else str(row.block_rams),
            f"{row.mhz or 0:.1f}",
            f"{row.efficiency or 0:.3f}",
            "-".join(dict.fromkeys(map(str, row.latency))),
            f"{ratio:.2f}" if (ratio := ratio_to_peer(row, rows)) else "",
            " -> ".join(row.critical_path or ()),
        ]
        for row in rows
    ]
    if all(row.mhz for row in rows):
        return lines
    return [[*line[:4], line[6]] for line in lines]

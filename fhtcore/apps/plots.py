"""Draws a figure for each application."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fhtcore.apps.compression.blocks import Compressed
from fhtcore.apps.is95.error_rate import ErrorRate, theory
from fhtcore.apps.is95.forward import ForwardLink
from fhtcore.checks import check_power_of_two
from fhtcore.model import hadamard, natural_index
from fhtcore.specs.limits import ORDERS

from .alignment import Alignment
from .quantization import Quantized

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SIDE, _LONGEST_SIGNAL = 1024, 1024


def _panels(width: float, height: float, *grid: int, **shared: Any) -> tuple[Figure, Any]:
    from matplotlib.figure import Figure  # The import is slow, and most runs draw nothing.

    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(*grid, **shared)


def forward_figure(link: ForwardLink, listener: int) -> Figure:
    figure, (air, users) = _panels(8, 5.5, 2, 1)
    air.stairs(link.chips[:3].ravel(), baseline=None)
    air.set(title=f"The sum of {len(link.rows)} users, for three bits", xlabel="chip")
    for bit, colour in enumerate(("C0", "C1")):
        when, who = np.nonzero(link.sent[:200] == bit)
        users.scatter(link.rows[who], link.scores[when, who], 5, colour, label=f"sent {bit}")
    shown = link.correlated[:200]
    rows = np.full(len(shown), link.rows[listener] + 0.7)
    users.scatter(rows, shown, 12, "k", marker="_", linewidths=0.3, label="correlator")
    users.axhline(0, color="grey", linewidth=0.6)
    users.set(title="Each user's bits, from one transform", xlabel="Walsh row", ylabel="gain")
    users.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_rates(
    axes: Any, places: Sequence[float], rates: Sequence[ErrorRate], **style: Any
) -> None:
    """Draws error rates with their intervals. A rate of zero is drawn as its upper bound."""
    at, seen = np.array(places, float), np.array([point.rate for point in rates])
    low, high = np.array([point.interval for point in rates]).T
    some = seen > 0
    bars = np.array([seen - low, high - seen])[:, some]
    axes.errorbar(at[some], seen[some], bars, fmt="o", markersize=4, capsize=3, **style)
    if not some.all():
        axes.plot(at[~some], high[~some], "v", color=style["color"], label="no error: upper bound")
    axes.set(yscale="log", ylabel="symbol error rate, with 95% interval")
    axes.grid(alpha=0.3)


def error_rate_figure(detector: str, rates: Sequence[ErrorRate], label: str) -> Figure:
    figure, axes = _panels(6.5, 4.5)
    places = [point.ebn0_db for point in rates]
    _draw_rates(axes, places, rates, color="C1", label=label)
    curve = np.clip(np.linspace(min(places) - 0.5, max(places) + 0.5, 50), -60, 60)
    axes.plot(curve, theory(detector, curve), "C0", label="theory")
    axes.set_ylim(0.3 / rates[0].symbols, 1)
    axes.set(title=f"64-ary orthogonal signalling, {detector}", xlabel="Eb/N0, dB")
    axes.legend()
    return figure


def mobiles_figure(rates: Mapping[int, ErrorRate], ebn0_db: float) -> Figure:
    figure, axes = _panels(6.5, 4.5)
    counts = sorted(rates)
    _draw_rates(axes, counts, [rates[count] for count in counts], color="C1", label="measured")
    axes.plot(
        counts, [rates[count].theory for count in counts], "C0", label="theory: others as noise"
    )
    axes.set_ylim(0.3 / rates[counts[0]].symbols, 1)
    axes.set(title=f"Reverse link, each mobile at Eb/N0 = {ebn0_db:g} dB", xlabel="mobiles")
    axes.legend(loc="lower right")
    return figure


def alignment_figure(found: Alignment) -> Figure:
    figure, (scores, damage) = _panels(9, 3.5, 1, 2)
    size, best = len(found.scores), found.ranking[0]
    scores.bar(np.arange(size), found.scores, color=np.where(np.arange(size) == best, "C1", "C0"))
    verdict = "ambiguous" if found.offset is None else f"frames start at {best}"
    scores.set(title=f"Score at each offset: {verdict}", xlabel="offset", ylabel="mean score")
    shifts = np.arange(-min(8, size // 2), min(8, size // 2) + 1)
    agreement = []
    for shift in shifts:
        # Beyond either end of the offsets, the same symbol lies in the neighbouring frame.
        slip, offset = divmod(best + shift, size)
        same = np.roll(found.symbols[offset], -slip) == found.symbols[best]
        agreement.append(100 * same.mean())
    damage.bar(shifts, agreement, tick_label=list(map(str, shifts)))
    damage.set(title="What a shift does", xlabel="shift, chips", ylabel="symbols unchanged, %")
    return figure


def compression_figure(result: Compressed) -> Figure:
    after = f"{result.kept_share:.2%} of coefficients, PSNR {result.psnr_db:.2f} dB"
    if result.original.ndim == 1:
        figure, panels = _panels(8, 5.5, 3, 1, sharex=True, sharey=True)
        before, restored = (side[:_LONGEST_SIGNAL].astype(float) for side in result[:2])
        lines = {"before": before, f"after: {after}": restored, "error": restored - before}
        for axes, (title, values) in zip(panels, lines.items(), strict=True):
            axes.plot(values, linewidth=0.9)
            axes.set_title(title)
        panels[-1].set_xlabel("sample")
        return figure
    figure, panels = _panels(10.5, 3.7, 1, 3)
    every = -(-max(result.original.shape[:2]) // _LONGEST_SIDE)
    before, restored = (np.atleast_3d(side[::every, ::every]).astype(float) for side in result[:2])
    low, span = before.min(), np.ptp(before) or 1
    for axes, title, planes in zip(panels, ("before", after), (before, restored), strict=False):
        axes.imshow(np.clip((planes - low) / span, 0, 1), cmap="gray", vmin=0, vmax=1)
        axes.set_title(title)
    figure.colorbar(panels[2].imshow(abs(restored - before).max(axis=2), cmap="magma"), shrink=0.8)
    panels[2].set_title("absolute error")
    for axes in panels:
        axes.set_axis_off()
    return figure


def quantization_figure(results: Mapping[str, Quantized], bits: int | str) -> Figure:
    """Plots the first row that is not all zeros. ``bits`` may be the name of a format."""
    figure, panels = _panels(8, 5, 2, 1, sharex=True)
    row = int(results["none"].exact.any(axis=1).argmax())
    titles = {"none": "As they are", "hadamard": "After the Hadamard rotation"}
    for axes, (name, result) in zip(panels, results.items(), strict=True):
        exact, restored = (side[row, : 4 * _LONGEST_SIGNAL] for side in result)
        axes.plot(exact, linewidth=0.6, label="exact")
        axes.plot(
            restored,
            ".",
            markersize=2.5,
            label=f"in {bits}" if isinstance(bits, str) else f"in {bits} bits",
        )
        axes.set(
            title=f"{titles[name]}: {result.row_snr_db[0]:.1f} dB in row {row}", ylabel="value"
        )
    panels[0].legend(loc="upper right")
    panels[1].set_xlabel("channel")
    return figure


def deconvolution_figure(recording: np.ndarray, result: np.ndarray) -> Figure:
    figure, panels = _panels(9, 3.5, 1, 2)
    sides = {"The recording, folded to one period": recording, "Deconvolved": result}
    for axes, (title, values) in zip(panels, sides.items(), strict=True):
        axes.plot(values.astype(float), linewidth=0.7)
        axes.set(title=title, xlabel="sample")
    return figure


def block_error_figure(snr_db: Sequence[float], rates: Mapping[int, Sequence[float]]) -> Figure:
    """Plots a curve for each message length, with one rate for each SNR. Zeros are left out."""
    figure, axes = _panels(6.5, 4.5)
    for bits, curve in rates.items():
        axes.plot(
            snr_db, [rate or np.nan for rate in curve], "o-", markersize=4, label=f"K = {bits}"
        )
    axes.set(yscale="log", xlabel="Es/N0 of a chip, dB", ylabel="block error rate")
    axes.set_title("The short block code, 32 chips in white noise")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def walsh_figure(size: int = 16) -> Figure:
    size = check_power_of_two("to draw, size", size, 2, 64)
    figure, panels = _panels(9, 1 + 0.28 * size, 1, 3)
    for axes, order in zip(panels, ORDERS, strict=True):
        for at, row in enumerate(hadamard(size, order)):
            axes.stairs(0.3 * row - at, baseline=-at, fill=True, color="C0")
        axes.set_yticks(-np.arange(size), [str(row) for row in natural_index(size, order)])
        axes.set(title=f"{order} order", xlabel="chip", xlim=(0, size), ylim=(0.4 - size, 0.6))
    panels[0].set_ylabel("natural row")
    return figure


def missed_words_figure(
    snr_db: Sequence[float], rates: Mapping[int, Sequence[tuple[float, float]]]
) -> Figure:
    """Plots two curves for each message length. ``rates`` has both rules' rates at each SNR."""
    figure, axes = _panels(6.5, 4.5)
    for number, (bits, curve) in enumerate(rates.items()):
        ours, squares = np.where(np.array(curve) > 0, curve, np.nan).T
        axes.plot(snr_db, ours, f"C{number}o-", markersize=4, label=f"K = {bits}, magnitudes")
        axes.plot(snr_db, squares, f"C{number}--", label=f"K = {bits}, squares")
    axes.set(yscale="log", xlabel="Es/N0 of a chip, dB", ylabel="words taken for noise")
    axes.set_title("Detection at 1% false alarms, 32 chips in white noise")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure

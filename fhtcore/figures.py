"""Saves a Matplotlib figure so that its file is either complete or absent."""

from pathlib import Path
from typing import Any

from fhtcore.errors import BadValue

from .files import replacing

FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_figure_path(path: Path) -> Path:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise BadValue(f"a plot must end in one of {', '.join(FIGURE_SUFFIXES)}, not {path}")
    return path


def save_figure(figure: Any, path: Path | str) -> None:
    with replacing(check_figure_path(Path(path))) as scratch:
        figure.savefig(scratch, dpi=110)

"""Draws the manual's pictures, by running each command with `--plot` that the manual shows.

python docs/scripts/pictures.py [FOLDER]

The picture of the Moon needs scikit-image. Without a folder, the script writes quick drafts to the
current folder, with too few symbols for accurate error rates.
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from fhtcore.apps import block_error_rate, plots
from fhtcore.apps.short_block import missed_word_rates
from fhtcore.cli.main import main
from fhtcore.figures import save_figure
from fhtcore.model import encode

PAGES = sorted(Path(__file__).absolute().parent.parent.glob("*.md"))
PLOTTING = re.compile(r"^(?:\$ )?fhtcore (.*) --plot (\S+\.png)$", re.MULTILINE)
# The data of these pictures lie outside the repository.
NOT_DRAWN = ("ion-mobility.png", "quantization.png")

folder = Path(sys.argv[1] if sys.argv[1:] else ".").absolute()
commands = PLOTTING.findall("".join(page.read_text("utf-8") for page in PAGES))
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    random, time = np.random.default_rng(0), np.arange(512)
    chips = encode(random.integers(0, 64, 120)).ravel()[23:]
    np.save("stream.npy", chips + random.normal(0, 1, len(chips)))
    np.save("signal.npy", np.sin(time**2 / 9000) + (time // 96 % 2))
    Image.fromarray(data.moon()).save("photo.png")
    for command, picture in commands:
        if picture in NOT_DRAWN:
            continue
        if not sys.argv[1:]:
            command = re.sub(r"--symbols \d+", "--symbols 2000", command)
        if status := main([*shlex.split(command), "--plot", str(folder / picture)]):
            sys.exit(status)

ratios = range(-10, 1 if sys.argv[1:] else -8)
words = {3: 20_000, 6: 20_000, 8: 20_000, 11: 5000} if sys.argv[1:] else {3: 20}
rates = {k: [block_error_rate(k, db, count) for db in ratios] for k, count in words.items()}
save_figure(plots.block_error_figure(ratios, rates), folder / "short-block.png")

ratios = range(-8, 3 if sys.argv[1:] else -6)
words = {4: 20_000, 11: 20_000} if sys.argv[1:] else {4: 20}
missed = {k: [missed_word_rates(k, db, count) for db in ratios] for k, count in words.items()}
save_figure(plots.missed_words_figure(ratios, missed), folder / "detection.png")

"""Converts Pillow's many kinds of image to planes that can be compressed, and back."""

import io
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from fhtcore.errors import BadValue
from fhtcore.files import replacing
from fhtcore.sim.engines import Engine
from fhtcore.tools import log

from .blocks import Compressed, compress_array

MOST_PIXELS = 100_000_000


def open_image(source: Path | BinaryIO, name: str) -> Image.Image:
    """Opens an image, and returns its first frame, rotated as its EXIF data says."""
    too_large = f"{name} has more than {MOST_PIXELS:,} pixels"
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(source) as image:
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            if getattr(image, "is_animated", False):
                log.info("%s has several frames; only the first is used", name)
            return ImageOps.exif_transpose(image)
    except Image.DecompressionBombError:
        raise BadValue(too_large) from None
    except UnidentifiedImageError:
        raise BadValue(
            f"{name} is not an image that Pillow opens; for a signal, end -o in .csv, .npy or .wav"
        ) from None
    except Exception as error:  # Each of Pillow's decoders raises its own kind of error.
        raise BadValue(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None


def plain_mode(image: Image.Image) -> str:
    """Returns the Pillow mode for the result, which is a mode whose values are brightnesses."""
    if image.mode.startswith("I;16"):
        return "I;16"
    if image.mode == "I":
        low, high = np.asarray(image.getextrema())
        return "I;16" if 0 <= low and high < 2**16 else "I"
    if image.mode == "F":
        return "F"
    colour = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return f"{colour}A" if image.has_transparency_data else colour


def compress_image(
    image: Image.Image, keep: int, *, engine: Engine | None = None
) -> tuple[Image.Image, Compressed]:
    """Compresses each colour plane. Alpha passes through unchanged, and is not in the PSNR."""
    mode = plain_mode(image)
    pixels = (
        np.asarray(image).astype(np.uint16) if mode == "I;16" else np.asarray(image.convert(mode))
    )
    has_alpha = mode.endswith("A")
    result = compress_array(pixels[..., :-1] if has_alpha else pixels, keep, engine=engine)
    restored = np.dstack([result.restored, pixels[..., -1]]) if has_alpha else result.restored
    made = Image.fromarray(restored)
    if "icc_profile" in image.info and image.mode not in ("CMYK", "LAB"):
        made.info["icc_profile"] = image.info["icc_profile"]
    return made, result


def image_format(path: Path, mode: str) -> str:
    """Returns Pillow's name for the format of ``path``, and checks that it can hold ``mode``."""
    form = Image.registered_extensions().get(path.suffix.lower())
    if form not in Image.SAVE:
        raise BadValue(f"{path} must end in an image suffix that Pillow writes, such as .png")
    try:
        if mode in ("I", "F", "I;16") and form in ("GIF", "WEBP", "AVIF"):
            raise BadValue  # Pillow would silently clip these modes to 8 bits.
        if mode.endswith("A") and form in ("BMP", "PPM"):
            raise BadValue  # Pillow would drop the alpha channel.
        with warnings.catch_warnings(action="error"):
            Image.new(mode, (16, 16)).save(io.BytesIO(), form)
    except (OSError, ValueError, Warning):
        raise BadValue(f"{form} cannot hold this {mode} image; end {path} in .tiff") from None
    return str(form)


def save_image(image: Image.Image, path: Path) -> None:
    with replacing(path) as scratch:
        image.save(
            scratch, image_format(path, image.mode), icc_profile=image.info.get("icc_profile")
        )

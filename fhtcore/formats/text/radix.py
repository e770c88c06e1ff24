"""Parses the words of files that state their radix."""

import re

from fhtcore.checks import no_effect
from fhtcore.formats.reading import LONGEST_NUMBER, UNSIGNED, Beat, Reading, Unreadable, quoted

from .cells import twos_complement

FORMAT_BASES = {"hex": 16, "bin": 2, "decimal": 10}  # --format can give these radixes.
_BASES = {"bin": 2, "binary": 2, "oct": 8, "octal": 8, "hex": 16, "hexadecimal": 16}
_BASES |= dict.fromkeys(("dec", "decimal", "uns", "signed", "unsigned"), 10)
_WORDS = {
    2: re.compile("[01]+"),
    8: re.compile("[0-7]+"),
    10: re.compile("-?[0-9]+"),
    16: re.compile("(?:0x)?[0-9a-f]+", re.IGNORECASE),
}
_UNKNOWN = re.compile("[0-9a-f]*[xzu][0-9a-fxzu]*", re.IGNORECASE)


def parse_word(text: str, base: int, width: int | None, longest: int = LONGEST_NUMBER) -> int:
    """Parses a word. Any word but a decimal one is two's complement of ``width`` bits."""
    if len(text) > (LONGEST_NUMBER if base == 10 else longest) or not _WORDS[base].fullmatch(text):
        refuse_unknown_bits(text)
        raise Unreadable(f"{quoted(text)} is not a word in radix {base}")
    return int(text) if base == 10 else twos_complement(int(text, base), width, text)


def refuse_unknown_bits(word: str) -> None:
    if _UNKNOWN.fullmatch(word[:LONGEST_NUMBER]):
        raise Unreadable(f"{quoted(word)} has unknown or undriven bits (X, U or Z)")


def base_named(name: str) -> int:
    if name.lower() not in _BASES:
        raise unreadable_radix(name)
    return _BASES[name.lower()]


def unreadable_radix(name: str) -> Unreadable:
    return Unreadable(
        f"words in the radix {quoted(name)} cannot be read; "
        "save the file in binary, octal, hex or decimal"
    )


def note_unused_format(reading: Reading) -> None:
    """Notes that the radix which a file states overrides the radix of --format."""
    if reading.options.format in FORMAT_BASES:
        reading.note(no_effect(f"--format {reading.options.format}", "the file states its radix"))


def word_width(reading: Reading, stated: int, is_decimal: bool) -> int:
    """Returns the width at which to read the words of a file that states ``stated`` bits.

    A --width of one more bit makes the words unsigned. Decimal words are written with their sign,
    so any wider --width takes them as they stand.
    """
    if beat := reading.options.beat:
        if stated < beat.used_bits:
            raise Unreadable(
                f"its words have {stated} bits, too few for {beat}; check --lanes and --width"
            )
        return UNSIGNED
    _note_lanes(reading, stated)
    asked = reading.options.width or 0
    if reading.options.float_format or asked <= stated or (asked > stated + 1 and not is_decimal):
        return stated
    reading.used.add("width")
    if not is_decimal:
        reading.note(f"read the {stated}-bit words as unsigned, as --width is one bit more")
    return asked


def _note_lanes(reading: Reading, stated: int) -> None:
    """Suggests --packed if each word has room for all the --lanes."""
    options = reading.options
    narrowest = Beat("low", options.lanes, 1 if options.hard else options.width or 2)
    if options.lanes > 1 and stated >= narrowest.used_bits:
        reading.note(
            f"read each {stated}-bit word as one sample; if a word holds {options.lanes} lanes, "
            "give --packed low and the --width of a sample"
        )


def note_wrapped(reading: Reading, stated: int) -> None:
    reading.note(
        f"read words with the top of their {stated} bits set as negative; "
        f"if they are unsigned, give --width {stated + 1}"
    )

"""Reads strings of bits or signs, and the words that $readmemh and $readmemb read."""

import re
from collections.abc import Iterable, Iterator, Sequence

from fhtcore.formats.reading import Block, Reading, Unreadable, place, quoted

from .cells import Rows, is_number, twos_complement
from .lines import Line, pieces
from .radix import refuse_unknown_bits

_HEX_WORD = re.compile("[0-9a-fA-F_]{2,}|@[0-9a-fA-F]+")
_LONGEST_HEX_SAMPLE = 16
_WITH_UNKNOWN_BITS = re.compile("(?!0x)[0-9a-f]*[xz][0-9a-fxz]*", re.IGNORECASE)
_BITS = re.compile("(?:0b)?[01_]+")
_SIGNS = re.compile(r"[-+\s,]*[-+][-+\s,]*")
_MEMORY_DUMP = re.compile(r"^// 0x[0-9a-f]{8}$", re.MULTILINE)
_DIGITS = {16: re.compile("(?:0x)?[0-9a-f]+", re.IGNORECASE), 2: re.compile("(?:0b)?[01]+")}
_HEX_IN_A_TABLE = "; to read a table, write 0x before each hex word, and leave out --format hex"


def memory_file_form(reading: Reading, start: str, head: Sequence[Line]) -> str | None:
    """Returns "hex" or "bin" for a .mem file or a file of $writememh, $writememb or ``-o``."""
    if stated := re.match(r"// ([1-9]\d{0,2})-bit words$", start, re.MULTILINE):
        reading.word_bits = int(stated[1])
        return "hex"
    dump = _MEMORY_DUMP.search(start)
    words = [word for line in head for word in line.text[:4096].split() if word[0] != "@"]
    if not dump and (reading.suffix != ".mem" or words[:1] in (["x"], ["z"])):
        return None  # A single letter at the top is a heading.
    # A word with an X or a Z is left for the reader of words, which refuses it with its line.
    words = [word for word in words if not _WITH_UNKNOWN_BITS.fullmatch(word)]
    if not all(map(_DIGITS[16].fullmatch, words)):
        return None
    return "bin" if _are_binary(reading, words) else "hex"


def _are_binary(reading: Reading, words: Sequence[str]) -> bool:
    """Returns whether words of 0 and 1 have more digits than hex words of their width have."""
    options = reading.options
    width = options.beat.bits if options.beat else 16 if options.float_format else options.width
    has_more_digits = max(map(len, words), default=0) > -(-(width or 32) // 4)
    return has_more_digits and all(map(_BITS.fullmatch, words))


def float_words_form(reading: Reading, head: Sequence[Line]) -> str | None:
    """Returns "hex" or "bin" if the bit patterns of --format bf16 or fp16 are in that radix."""
    words = [
        word for line in head for word in line.text.split(maxsplit=999)[:999] if word[0] != "@"
    ]
    if words and all(re.fullmatch("[01]{16}", word) for word in words):
        return "bin"
    if not words or not all(re.fullmatch("[0-9a-fA-F]{1,4}", word) for word in words):
        return None
    if any(not word.isdigit() or re.match("0.", word) for word in words):
        return "hex"
    if reading.suffix != ".csv" and all(len(word) == 4 for word in words):
        raise Unreadable(
            f"{quoted(words[0])} could be a hex word, a decimal number or raw bytes; rename the "
            "file to end in .hex for hex, in .csv for decimal, or in .s16 for raw 16-bit words"
        )
    return None


def refuse_bits_as_symbols(head: Sequence[Line]) -> None:
    words = [word for line in head for word in line.text[:4096].split()]
    padded = [word for word in words if len(word) > 1 and word.startswith("0")]
    if padded and all(map(_BITS.fullmatch, words)):
        raise Unreadable(
            f"{quoted(padded[0])} could be a message's bits or a decimal number; "
            "give --format bits (c0 first), bin or decimal"
        )


def read_signs(reading: Reading, lines: Iterable[Line]) -> Iterator[Block]:
    rows = Rows(reading)
    for number, text in lines:
        signs = re.sub(r"[\s,]", "", text)
        if wrong := re.search("[^-+]", signs):
            raise Unreadable(
                f"{place(number, wrong.start() + 1)}: {quoted(wrong[0])} is not + or -"
            )
        rows.add_numbers([1 if sign == "+" else -1 for sign in signs], number, 1)
        _end_line(rows, number)
        yield from rows.blocks()
    yield from rows.blocks(final=True)


def guess_words(reading: Reading, head: Sequence[Line]) -> str | None:
    """Returns "signs", "bits", "bin" or "hex" if the first lines look like that, or else None."""
    if head and all(_SIGNS.fullmatch(line.text[:4096]) for line in head):
        return "signs"
    rows = [line.text[:4096].split() for line in head]
    words = [word for row in rows for word in (row if len(row) < 64 else row[:-1])]
    lengths = {len(word) for word in words if not word.startswith("@")}
    padded = any(len(word) > 1 and word.startswith("0") for word in words)
    if not words:
        return None
    if all(map(_BITS.fullmatch, words)) and (padded or min(lengths) >= 8 or _lone_word(words)):
        if reading.options.beat:
            if _are_binary(reading, words):
                return "bin"
            raise Unreadable("these words could be binary or hex; give --format bin or hex")
        if (reading.options.width or 1) > 1 and len(words) > 1 and max(lengths) <= 32:
            raise Unreadable(
                "these digits could be chips or whole words; give --format bits, hex or bin"
            )
        return "bits"
    if len(lengths) != 1 or not all(map(_HEX_WORD.fullmatch, words)):
        return None
    if not reading.options.beat and max(lengths) > _LONGEST_HEX_SAMPLE:
        return None
    lettered = [not all(map(is_number, row)) for row in rows]
    is_header = len(rows) > 1 and not any(lettered[1:]) and "".join(rows[0]).isalpha()
    if any(lettered) and not is_header:
        return "hex"
    if padded:
        raise Unreadable(
            "numbers with leading zeros could be hex or decimal; give --format hex or decimal"
        )
    return None


def _lone_word(words: list[str]) -> bool:
    """Returns whether there is just one long word. It must be bits, as one number is no frame."""
    return len(words) == 1 and len(words[0]) > 1


def read_bits(reading: Reading, lines: Iterable[Line]) -> Iterator[Block]:
    rows = Rows(reading)
    advice = "; if the digits form binary words, give --format bin and their --width"
    reading.note("read each digit as one bit" + ("" if reading.options.format else advice))
    for number, text in lines:
        column = 1
        for piece in pieces(re.sub(r"\b0b|[\s_]", "", text), "(?=.)"):
            if wrong := re.search("[^01]", piece):
                raise Unreadable(
                    f"{place(number, column + wrong.start())}: {quoted(wrong[0])} is not a bit"
                )
            rows.add_numbers(list(map(int, piece)), number, column)
            column += len(piece)
            yield from rows.blocks()
        _end_line(rows, number)
    yield from rows.blocks(final=True)


def read_words(reading: Reading, lines: Iterable[Line], base: int) -> Iterator[Block]:
    rows, count, options = Rows(reading), 0, reading.options
    width, longest = reading.word_bits or reading.word_width(), options.longest_word
    signed = not options.has_unsigned_words
    for number, text in lines:
        column = 1
        for piece in pieces(text, r"\s"):
            values: list[int] = []
            try:
                for cell in piece.split():
                    if not cell.startswith("@"):
                        word = _word(cell, cell, base, longest)
                        values.append(twos_complement(word, width, cell) if signed else word)
                    elif _word(cell, cell[1:], 16, longest) != count + len(values):
                        raise Unreadable(f"the address {quoted(cell)} leaves a gap or goes back")
            except Unreadable as error:
                is_table = options.column or options.valid or re.search("[,;]", cell)
                is_hex = _DIGITS[16].fullmatch(cell)
                advice = (
                    _HEX_IN_A_TABLE if options.format == "hex" and is_table and not is_hex else ""
                )
                raise Unreadable(
                    f"{place(number, column + len(values))}: {error}{advice}"
                ) from None
            rows.add_numbers(values, number, column)
            column, count = column + len(values), count + len(values)
            yield from rows.blocks()
        _end_line(rows, number)
    yield from rows.blocks(final=True)


def _word(cell: str, digits: str, base: int, longest: int) -> int:
    digits = digits.replace("_", "")
    if len(digits) > longest or not _DIGITS[base].fullmatch(digits):
        refuse_unknown_bits(cell)
        raise Unreadable(f"{quoted(cell)} is not a {'hex' if base == 16 else 'binary'} word")
    return int(digits, base)


def _end_line(rows: Rows, number: int) -> None:
    """Ends a frame at a line end only if no size is given, as these files may wrap anywhere."""
    if rows.reading.options.size is None:
        rows.end_row(number)

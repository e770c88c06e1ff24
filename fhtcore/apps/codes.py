"""Checks the choice between the Walsh code and the short block code, for decoding and encoding."""

from collections.abc import Mapping

from fhtcore.checks import check_choice, spelled
from fhtcore.errors import BadValue
from fhtcore.model.short_block import check_message_bits

CODES = ("walsh", "nr")
USUAL_SIZE = 64


def check_code(code: str, *, for_nr: Mapping[str, object], for_walsh: Mapping[str, object]) -> None:
    """Raises an error if an option of the other code is given. ``for_nr`` must include ``bits``."""
    nr = spelled("code", "nr")
    if check_choice("code", code, CODES) == "walsh":
        given = [name for name, value in for_nr.items() if value is not None and value is not False]
        if given:
            raise BadValue(f"{spelled(given[0])} goes with {nr}")
        return
    if for_nr["bits"] is None:
        raise BadValue(f"{nr} needs {spelled('bits')}, the message length")
    check_message_bits(for_nr["bits"])
    given = [name for name, value in for_walsh.items() if value]
    if given:
        raise BadValue(f"{spelled(given[0])} does not go with {nr}")

"""Four ways to plant a fault in the gateware. Only ``wrong_text`` depends on the source's text.

Each function returns a fault, which is a function that takes pytest's ``monkeypatch``. A ``place``
is a module within ``fhtcore.rtl`` and a name in it, such as ``parts.tags:Tags``.
"""

import inspect
import pkgutil
import sys
import textwrap

from amaranth import Mux, Signal, Value


def _find(place):
    return pkgutil.resolve_name(f"fhtcore.rtl.{place}")


def loses(word):
    """Returns a change that turns one rare word into zero."""
    return lambda value, *_: Mux(value == word, 0, value)


def wrong_port(place, path, change, *, is_input=False):
    """Puts ``change(value, part)`` between a part's own logic and its port at ``path``."""
    part_class, (*owners, name) = _find(place), path.split(".")

    def elaborate(self, platform, right=part_class.elaborate):
        owner = self
        for each in owners:
            owner = getattr(owner, each)
        port = getattr(owner, name)
        inside = Signal.like(port)
        setattr(owner, name, inside)
        m = right(self, platform)
        setattr(owner, name, port)
        source, sink = map(Value.cast, (port, inside) if is_input else (inside, port))
        m.d.comb += sink.eq(change(source, self))
        return m

    return lambda monkeypatch: monkeypatch.setattr(part_class, "elaborate", elaborate)


def wrong_call(place, wrapper):
    """Replaces a function or a method by ``wrapper(right, *arguments, **keywords)``.

    Only the callers in the module of ``place`` see the replacement.
    """
    module, _, path = place.partition(":")
    owner, _, name = path.rpartition(".")
    owner = _find(f"{module}:{owner}")
    right = getattr(owner, name)

    def replacement(*arguments, **keywords):
        return wrapper(right, *arguments, **keywords)

    return lambda monkeypatch: monkeypatch.setattr(owner, name, replacement)


def wrong_ram(name, **changes):
    """Changes some arguments of each RAM whose name starts with ``name``.

    Each keyword is an argument of ``Memories.add_ram``, and its value is a function of the right
    argument and of the module.
    """

    def add_ram(right, *arguments, **keywords):
        call = inspect.signature(right).bind(*arguments, **keywords).arguments
        if call["name"].startswith(name):
            call |= {key: change(call[key], call["m"]) for key, change in changes.items()}
        return right(**call)

    return wrong_call("fpga.memories:Memories.add_ram", add_ram)


def wrong_text(place, right, wrong):
    """Replaces one piece of a function's source, for a fault in the middle of its logic."""

    def plant(monkeypatch):
        function = _find(place)
        text = textwrap.dedent(inspect.getsource(function))
        assert text.count(right) == 1
        made = {}
        exec(text.replace(right, wrong), vars(sys.modules[function.__module__]), made)
        (faulty,) = made.values()
        # Other modules may have imported the function by name.
        monkeypatch.setattr(function, "__code__", faulty.__code__)

    return plant

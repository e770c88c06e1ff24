"""Keeps the hardware folders importable in a clone that has no symbolic links.

In the repository, ``fhtcore/rtl``, ``fhtcore/sim`` and ``fhtcore/boards`` are links to folders
beside the package. By default, Git for Windows writes each link as a small text file instead.
"""

from importlib.machinery import ModuleSpec, PathFinder

_LINKED = ("fhtcore.rtl", "fhtcore.sim", "fhtcore.boards")


class UnlinkedFolders:
    """Looks beside the package for a hardware folder whose link is a plain file."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _LINKED:
            return None
        from pathlib import Path  # Importing pathlib earlier would delay the handler of Ctrl-C.

        package = Path(__file__).parent
        if not (package / name.removeprefix("fhtcore.")).is_file():
            return None
        return PathFinder.find_spec(name, [str(package.parent)])

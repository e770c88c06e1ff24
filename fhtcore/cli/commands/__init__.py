"""A file for each command: ``EXAMPLE``, ``add_flags`` and ``run``."""

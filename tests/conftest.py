import pytest
from hypothesis import HealthCheck, Phase, settings
from support import Outcome

from fhtcore.cli.main import main
from fhtcore.errors import BUG

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a failed simulation takes minutes.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. ``text`` is the content of its file.

    The test fails if the command meets a bug.
    """
    monkeypatch.chdir(tmp_path)

    def call(*words, text=None, name="input.txt"):
        if text is not None:
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
            words = (words[0], name, *words[1:])
        capsys.readouterr()
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        outcome = Outcome(status, *capsys.readouterr())
        assert status != BUG, f"{words} met a bug:\n{outcome.err}"
        return outcome

    return call

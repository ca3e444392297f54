import pytest

from listener.config.sources import parse_source
from listener.errors import ListenerError
from listener.events import Health, State
from listener.sources.runner import Sources
from tests.sources.helpers import (
    TIMEOUT_S,
    RecordingSink,
)


class Flaky:
    name = "flaky"

    def __init__(self, *errors):
        self.errors = list(errors)

    def run(self, sink, _stop):
        if self.errors:
            raise self.errors.pop(0)
        sink.report(Health(State.LISTENING, self.name))


def run_to_end(tmp_path, settings=(), extra=(), **options):
    sources = Sources(settings, None, tmp_path, extra, **options)
    sources.start(sink := RecordingSink())
    assert sources.wait(TIMEOUT_S)
    return sources, sink


def test_a_crashed_source_is_reported_once_and_restarted(tmp_path):
    sources, sink = run_to_end(tmp_path, extra=[Flaky(KeyError("x"), KeyError("x"))])
    assert sink.states == [State.NOT_LISTENING, State.LISTENING] and not sources.failures


def test_a_hopeless_source_is_a_failure_and_is_not_restarted(tmp_path):
    (tmp_path / "a.wav").write_text("not audio")
    sources, sink = run_to_end(tmp_path, [parse_source(str(tmp_path / "a.wav"))])
    assert sink.states == [State.NOT_LISTENING]
    assert "not a recording" in sources.failures[str(tmp_path / "a.wav")]


def test_names_must_differ(tmp_path):
    with pytest.raises(ListenerError, match="Two sources are called 'flaky'"):
        Sources([], None, tmp_path, [Flaky(), Flaky()])

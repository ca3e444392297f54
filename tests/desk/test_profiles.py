import pytest

from listener.config.file import Config, load_config, with_call_words
from listener.config.profile import load_profile, shipped
from listener.errors import ListenerError
from listener.events import Kind
from listener.language.reader import Reader

OWN = """title = "Rivière County"
[phrases]
mayday = ["code thirty"]
[mayday]
acknowledge_s = 5
"""


def test_every_shipped_profile_has_questions_and_a_checklist():
    assert shipped() == ["allegany", "awin", "delaware", "generic", "hamilton", "jackson"]
    for name in shipped():
        mayday = load_profile(name.upper()).mayday
        assert "location" in mayday.questions and mayday.checklist and mayday.acknowledge_s


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_departments_own_profile_builds_on_the_generic_one(tmp_path, encoding):
    (tmp_path / "own.toml").write_text(OWN, encoding, newline="\r\n")
    (tmp_path / "listener.toml").write_text('[dispatch]\nprofile = "own.toml"')
    config = with_call_words(load_config(tmp_path / "listener.toml"))
    profile = load_profile(config.dispatch.profile)
    assert (profile.title, profile.mayday.acknowledge_s) == ("Rivière County", 5)
    assert profile.mayday.questions == load_profile("generic").mayday.questions
    calls = Reader(config.department).read("Code thirty, Engine 4").calls
    assert [call.kind for call in calls] == [Kind.MAYDAY]


def test_call_words_add_to_the_departments_own():
    config = Config(dispatch={"profile": "jackson"}, department={"phrases": {"urgent": ["rush"]}})
    phrases = with_call_words(with_call_words(config)).department.phrases
    assert phrases.urgent == ("rush", "urgent message")


def test_mistakes_are_named(tmp_path):
    with pytest.raises(ListenerError, match="allegany, awin"):
        load_profile("alegany")
    (tmp_path / "own.toml").write_text(OWN.replace("acknowledge_s", "acknowlege_s"))
    with pytest.raises(ListenerError, match="did you mean acknowledge_s"):
        load_profile(str(tmp_path / "own.toml"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('notify = ["chief"]', "no .* has that name"),
        ("escalation = [{after_s = 60}, {after_s = 30}]", "greater than the one before"),
        ('tls_key = "key.pem"', "needs tls_certificate"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(tmp_path, table, message):
    (tmp_path / "listener.toml").write_text(f"[dispatch]\n{table}")
    with pytest.raises(ListenerError, match=message):
        load_config(tmp_path / "listener.toml")

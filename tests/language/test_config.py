import pickle
import re
from pathlib import Path

import pytest

from listener.config.file import Config, load_config
from listener.config.section import ConfigPath, Section
from listener.config.tomlfiles import load_toml
from listener.errors import ListenerError

GOOD = 'sensitivity = 0.7\n[[department.roster]]\nname = "José Peña"\nradio_id = 7001\n'


def write(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "listener.toml"
    path.write_bytes(text.encode(encoding))
    return path


def test_no_file_gives_the_defaults():
    assert load_config(None) == Config(model="fireground", device="auto", sensitivity=0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_ordinary_text_file_works(tmp_path, encoding, newline):
    config = load_config(write(tmp_path, GOOD.replace("\n", newline), encoding))
    (member,) = config.department.roster
    assert (config.sensitivity, member.name, member.radio_id) == (0.7, "José Peña", "7001")
    assert pickle.loads(pickle.dumps(config)) == config


def test_no_break_spaces_from_a_web_page_are_spaces(tmp_path):
    assert load_config(write(tmp_path, "sensitivity\u00a0=\u00a00.7")).sensitivity == 0.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sensitivty = 1", "sensitivty: unknown key; did you mean sensitivity?"),
        ("sensitivity = 7", "sensitivity: should be less than or equal to 1"),
        ("sensitivity = nan", "sensitivity: should be"),
        ('sensitivity = "high"', "sensitivity: should be a valid number"),
        ('device = "gpu"', "device: should be 'auto', 'cpu' or 'cuda'"),
        ("[department]\nsensitivity = 1", "department.sensitivity: unknown key"),
        ('[department]\nunits = "Engine 1"', "department.units: should be a list"),
        ('[department.phrases]\nmayday = ["a", "?"]', "phrases.mayday[2]: it has no Latin letter"),
        ('[[department.roster]]\nnmae = "A"', "roster[1].nmae: unknown key"),
        ("[[department.roster]]\nradio_id = 1", "roster[1]: give this entry a name"),
        (
            '[[department.roster]]\nunit = "A"\nradio_id = 1\n' * 2,
            "radio_id 1 is in the roster twice",
        ),
        ('[[sources]]\nname = "a"', "sources[1]: it needs the key 'type'"),
        ('[[sources]]\ntype = "radio"', "sources[1]: its 'type' should be one of"),
        ('[[sources]]\ntype = "folder"\npth = "a"', "sources[1].pth: unknown key"),
        ('[[sources]]\ntype = "folder"', "sources[1].path: Field required"),
        ("model = base", "line 1, column 9"),
        ('\nmodel = "C:\\Users\\me"', "line 2"),
        ("\n" + "a." * 30_000 + "a = 1", "line 2: a key has more than 16 parts"),
        ("[" + '"\\"" . ' * 9_000 + "a]", "line 1: a key has more than 16 parts"),
        ("a = {b = 1, " + "'a'." * 9_000 + "a = 1}", "line 1: a key has more than 16 parts"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 2_000_001, "over 2 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_file_the_key_and_the_fix(tmp_path, text, message):
    path = write(tmp_path, text)
    with pytest.raises(ListenerError, match=re.escape(message)) as error:
        load_config(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize(
    "text",
    [
        "secret = hunter2",
        'secret = "hunter2"',
        'sensitivity = "hunter2"',
        '[[sources]]\ntype = "hunter2"',
        '[[sources]]\ntype = "stream"\nurl = ["hunter2"]',
    ],
)
def test_errors_never_quote_a_value(tmp_path, text):
    with pytest.raises(ListenerError) as error:
        load_config(write(tmp_path, text))
    assert "hunter2" not in str(error.value)
    assert error.value.__cause__ is None


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ListenerError, match=r"absent\.toml"):
        load_config(tmp_path / "absent.toml")


def test_paths_are_relative_to_the_file(tmp_path):
    class Paths(Section):
        near: ConfigPath
        home: ConfigPath

    paths = load_toml(write(tmp_path, 'near = "calls"\nhome = "~/calls"'), Paths)
    assert paths == Paths(near=tmp_path / "calls", home=Path.home() / "calls")


def test_the_documented_example_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "configuration.md").read_text(encoding="utf-8")
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    assert load_config(write(tmp_path, example)).department.roster[0].radio_id == "7001"

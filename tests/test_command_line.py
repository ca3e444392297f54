import json
import subprocess
import sys

import pytest

HEAVY = {"ctranslate2", "faster_whisper", "onnxruntime", "av", "fastapi", "torch"}


def listener(*arguments, python=()):
    command = [sys.executable, *python, "-m", "listener", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)


def alerts(result):
    assert result.returncode == 0, result.stderr
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    return list({line["id"]: line for line in lines if line["type"] == "alert"}.values())


def test_the_demo_tells_the_whole_incident():
    urgent, mayday, doubtful = alerts(listener("demo", "--json"))
    assert (urgent["kind"], urgent["status"]) == ("urgent", "alert")
    assert (mayday["kind"], mayday["status"]) == ("mayday", "alert")
    assert (doubtful["kind"], doubtful["status"]) == ("distress", "review")
    assert mayday["lunar"]["unit"]["value"] == "Engine 14"
    assert "Side C" in mayday["lunar"]["location"]["value"]
    assert "900" in mayday["lunar"]["air"]["value"]


@pytest.mark.parametrize(
    ("arguments", "needed"), [(["--help"], set()), (["classify", "mayday"], {"onnxruntime"})]
)
def test_quick_commands_load_no_speech_model(arguments, needed):
    result = listener(*arguments, python=["-X", "importtime"])
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "typer" in imported
    assert imported & HEAVY == needed


def test_classify_gives_the_alert_with_its_fields():
    (alert,) = alerts(listener("classify", "--json", "Mayday, Truck 8, lost in the basement"))
    assert (alert["kind"], alert["status"]) == ("mayday", "alert")
    assert alert["lunar"]["unit"]["value"] == "Truck 8"
    assert alert["lunar"]["name"] is None


def test_classify_says_when_there_is_no_call():
    assert "No call for help" in listener("classify", "Heading to the urgent care").stdout


def test_a_missing_config_is_a_message_not_a_traceback():
    result = listener("classify", "--config", "nowhere.toml", "hello")
    assert result.returncode == 2
    assert "nowhere.toml" in result.stderr
    assert "Traceback" not in result.stderr

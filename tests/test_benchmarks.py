"""The one command that reruns the figures, with cheap commands in place of the real ones."""

from importlib.util import find_spec

import pytest

from benchmarks.__main__ import DATA, ROOT, TABLE, Benchmark, main

CHEAP = (
    Benchmark("broken", "json.tool DATA/broken.json"),
    Benchmark("sound", "json.tool DATA/sound.json"),
    Benchmark("no_data", "json.tool DATA/absent.json"),
    Benchmark("no_program", "json.tool DATA/sound.json", "no-such-program"),
)


def test_it_skips_keeps_fails_and_goes_on(tmp_path, capsys):
    data, out = tmp_path / "our data", tmp_path / "out"
    data.mkdir()
    (data / "broken.json").write_text("{")
    (data / "sound.json").write_text("1234")
    options = ["--data", str(data), "--out", str(out)]

    assert main(options, CHEAP) == 1
    said = capsys.readouterr().out
    assert "no_data: skipped, for want of DATA/absent.json" in said
    assert "no_program: skipped, for want of the program no-such-program" in said
    assert said.endswith("Failed: broken\n")
    assert "Expecting" in (out / "broken.unfinished.txt").read_text()

    (data / "broken.json").write_text("5678")
    (data / "sound.json").write_text("{")
    assert main(options, CHEAP) == 0
    assert "sound: kept" in capsys.readouterr().out
    results = {path.name: path.read_text().split()[-1] for path in out.iterdir()}
    assert results == {"broken.txt": "5678", "sound.txt": "1234"}

    changed = Benchmark("sound", "json.tool --compact DATA/sound.json")
    assert main(options, [changed]) == 1


def test_only_takes_the_beginning_of_a_name_and_refuses_an_unknown_one(tmp_path, capsys):
    assert main(["--only", "no_", "--out", str(tmp_path)], CHEAP) == 0
    said = capsys.readouterr().out.splitlines()
    assert [line.partition(":")[0] for line in said] == ["no_data", "no_program"]
    assert "give --data" in said[0]
    with pytest.raises(SystemExit, match="2"):
        main(["--only", "sound", "typo"], CHEAP)


def test_the_table_names_real_modules_and_files_and_leaves_out_no_benchmark():
    modules = {each.command.split()[0] for each in TABLE}
    assert all(map(find_spec, modules))
    words = {word for each in TABLE for word in each.command.split()}
    assert all((ROOT / w).exists() for w in words if "/" in w and not w.startswith(DATA))
    assert len({each.name for each in TABLE}) == len(TABLE)
    documented = (ROOT / "docs" / "results.md").read_text("utf-8").replace("`", " ").split()
    assert {word for word in documented if word.startswith("benchmarks.")} <= modules

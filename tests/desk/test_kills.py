from benchmarks.desk_kills import run


def test_a_killed_desk_loses_nothing_that_it_announced(tmp_path):
    announced = run(4, tmp_path)
    assert len(announced.alerts) >= 4 and announced.counts["open incidents restored"] >= 4
    assert announced.losses == set()

import sqlite3
from contextlib import closing

import pytest

from listener import database
from listener.config.desk import DispatchSettings
from listener.desk import schema
from listener.desk.clock import TRUSTED_AFTER_S, SteadyClock
from listener.desk.desk import DAY_S
from listener.desk.running import open_desk
from listener.desk.store import Store
from listener.errors import ListenerError
from listener.events import Health, State, Status
from tests.console.serving import eventually, webhook
from tests.tracker.radio import ACKNOWLEDGEMENT, MAYDAY, START, alert, early, tone, transmission


def test_an_alert_is_stored_before_it_is_announced(shift):
    call, stored = alert(audio=tone()), []
    store = shift.desk.store
    shift.desk.announce = lambda *_: stored.append(
        bool(store.call(call.id) and store.clip(f"a-{call.id}") and store.outbox())
    )
    shift.desk.handle(call)
    assert stored and all(stored)


def test_a_restart_keeps_incidents_and_their_timers(shift):
    shift.desk.handle(alert())
    shift.desk.handle(alert(status=Status.REVIEW, talkgroup="102"))
    shift.desk.handle(transmission("Engine 15 to Command, 900 psi.", START + 4))
    shift.wait(14)
    before = shift.desk.state
    shift.restart()
    assert shift.desk.state == before
    shift.wait(1)
    assert [each["id"] for each in shift.desk.state["incidents"][0]["prompts"]] == ["relay"]


def test_a_spooled_call_heard_again_neither_alarms_nor_loses_its_verdict(shift):
    shift.desk.handle(call := alert())
    shift.do("dismiss", call)
    told = shift.told()
    shift.wait(DAY_S)
    shift.restart()
    shift.desk.handle(early(call))
    shift.desk.handle(call)
    assert (shift.desk.state["incidents"], shift.told()) == ([], told)
    assert shift.desk.store.call(call.id).verdict == "dismissed"


def test_an_unanswered_review_climbs_the_chain_and_never_expires(shift):
    shift.desk.handle(review := alert(status=Status.REVIEW))
    for seconds, told in ((29, []), (1, ["supervisor"]), (60, ["supervisor", "chief"])):
        shift.wait(seconds)
        assert shift.told() == told
        shift.restart()
    shift.wait(400 * DAY_S)
    assert shift.told() == ["supervisor", "chief", "chief"]
    assert [each["id"] for each in shift.desk.state["reviews"]] == [review.id]


def test_an_answer_stops_the_chain(shift):
    shift.desk.handle(call := alert())
    shift.desk.handle(transmission(ACKNOWLEDGEMENT, START + 4))
    shift.do("confirm", call)
    shift.wait(600)
    assert shift.told() == ["cad"]


def test_an_ignored_relay_prompt_escalates(shift):
    shift.desk.handle(call := alert())
    shift.do("confirm", call)
    shift.wait(15)
    shift.wait(30)
    assert shift.told() == ["cad", "cad", "supervisor"]


def test_the_early_alert_goes_out_at_once_and_its_details_follow(tmp_path):
    with (
        webhook() as server,
        open_desk(DispatchSettings(targets=[server.target("cad")]), tmp_path) as desk,
    ):
        call = alert(MAYDAY, talkgroup_name="Fireground 2")
        desk.handle(early(call))
        desk.handle(call)
        eventually(lambda: len(server.bodies) >= 2)
        first, second = server.bodies[:2]
        assert first["title"] == "MAYDAY on Fireground 2"
        assert "Unit: Engine 15" in second["body"]
        eventually(lambda: desk.state["undelivered"] == [])


def test_a_drill_tells_nobody_and_never_takes_in_a_real_call(shift):
    shift.restart(drill=True)
    shift.desk.handle(alert())
    shift.desk.handle(Health(State.NOT_LISTENING, "scanner"))
    shift.wait(100)
    shift.restart()
    shift.wait(400)
    assert shift.told() == []
    shift.desk.handle(alert(MAYDAY, START + 20))
    assert [each["drill"] for each in shift.desk.state["incidents"]] == [True, False]


def test_one_talk_group_drills_while_the_others_stay_live_and_it_ends_by_itself(shift):
    with shift.desk.acting("Dispatcher") as person:
        person.begin_drill("101", "TG 101", 15)
    shift.restart()
    shift.wait(10)
    shift.desk.handle(alert(at=shift.now - 4))
    assert shift.told() == []
    shift.desk.handle(alert(at=shift.now - 4, talkgroup="102"))
    assert shift.told() == ["cad"]
    shift.wait(900)
    shift.desk.handle(alert(at=shift.now - 4))
    assert [each["drill"] for each in shift.desk.state["incidents"]] == [True, False, False]


def test_a_real_mayday_in_a_drill_ends_it_and_is_sent(shift):
    with shift.desk.acting("Dispatcher") as person:
        person.begin_drill("101", "TG 101", 15)
    shift.wait(10)
    shift.desk.handle(alert(at=shift.now - 4))
    with shift.desk.acting("Dispatcher") as person:
        person.make_real(shift.desk.incident(1))
    assert (shift.told(), shift.desk.state["drills"]) == (["cad"], [])


def test_a_fault_alarms_escalates_and_clears_by_itself(shift):
    shift.desk.expect(["quiet", "unplugged", "mute"])
    shift.desk.handle(Health(State.LISTENING, "quiet"))
    shift.desk.handle(Health(State.NOT_LISTENING, "unplugged", "no such device"))
    shift.wait(61)
    alarms = [bool(shift.health(name)["alarm"]) for name in ("quiet", "unplugged", "mute")]
    assert (alarms, shift.told()) == ([False, True, True], ["supervisor"])
    for name in ("unplugged", "mute"):
        shift.desk.handle(Health(State.LISTENING, name))
    shift.wait(DAY_S)
    assert (shift.desk.state["status"], shift.told()) == ("listening", ["supervisor"] * 2)


def test_a_restart_of_the_models_sounds_until_they_are_well_but_pages_nobody(shift):
    for state in (State.NOT_LISTENING, State.DEGRADED):
        shift.desk.handle(Health(state, "hearing", "It crashed."))
    shift.wait(45)
    assert shift.health("hearing")["alarm"] and shift.told() == []
    shift.desk.handle(Health(State.LISTENING, "hearing"))
    assert shift.health("hearing") is None


def test_one_bad_file_is_shown_until_somebody_has_seen_it(shift):
    shift.desk.handle(Health(State.ERROR, "bad\udcff.wav", "not audio"))
    assert shift.desk.state["status"] == "degraded"
    shift.desk.acknowledge_fault("bad?.wav", "Dispatcher")
    assert (shift.desk.state["status"], shift.desk.state["health"]) == ("listening", [])


def test_on_a_full_disk_alarms_go_out_and_are_saved_later(shift):
    desk = shift.desk
    desk.notifier.start()
    desk.store.connection.execute("PRAGMA max_page_count = 1")  # It can grow no further.
    desk.handle(call := alert(audio=tone()))
    assert desk.state["incidents"][0]["alerts"][0]["alarm"]
    assert "full" in shift.health("disk")["detail"]
    assert desk.store.call(call.id) is None and desk.clip(f"a-{call.id}")
    eventually(lambda: shift.server.bodies)
    desk.notifier.stop()
    shift.do("confirm", call)
    desk.store.connection.execute("PRAGMA max_page_count = 1000000")
    shift.wait(5)
    assert shift.health("disk") is None
    assert desk.store.call(call.id).verdict == "confirmed" and desk.store.clip(f"a-{call.id}")


def test_a_nearly_full_disk_keeps_calls_but_not_routine_audio(shift):
    shift.restart(min_free_mb=10**12)
    shift.wait(1)
    shift.desk.handle(routine := transmission("Water is on.", audio=tone()))
    shift.desk.handle(call := alert(audio=tone()))
    assert shift.health("disk")["alarm"]
    assert shift.desk.clip(f"t-{routine.id}") is None and shift.desk.clip(f"a-{call.id}")


def test_a_fault_in_the_rules_does_not_lose_the_call(shift, monkeypatch):
    monkeypatch.setattr("listener.tracker.tracker.Rules", None)
    shift.desk.handle(call := alert())
    assert [each["id"] for each in shift.desk.state["reviews"]] == [call.id]
    assert shift.health("incident rules")["alarm"]


def test_retention_spares_incidents(shift):
    shift.desk.handle(routine := transmission("Water is on.", START - 60, audio=tone()))
    shift.desk.handle(call := alert(audio=tone()))
    shift.desk.handle(answer := transmission(ACKNOWLEDGEMENT, START + 4, audio=tone()))
    store = shift.desk.store
    shift.wait(29 * DAY_S)
    assert store.clip(f"t-{routine.id}")
    shift.wait(2 * DAY_S)
    assert [each.id for each in store.find_traffic(limit=9)] == [answer.id]
    kept = [
        bool(store.clip(name)) for name in (f"t-{routine.id}", f"t-{answer.id}", f"a-{call.id}")
    ]
    assert kept == [False, True, True]


def test_the_board_does_not_grow_with_routine_traffic(shift, monkeypatch):
    monkeypatch.setattr("listener.tracker.board.RECENT_TRAFFIC", 5)
    for _ in range(20):
        shift.desk.handle(transmission("Water is on.", shift.now))
        shift.wait(10)
    assert len(shift.desk.board.traffic) == 5


@pytest.mark.parametrize("statement", ["UPDATE log SET who = 'x'", "DELETE FROM log"])
def test_the_log_is_append_only(shift, statement):
    shift.desk.handle(alert())
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        shift.desk.store.connection.execute(statement)


def test_a_migration_is_all_or_nothing_and_a_newer_file_is_refused(shift):
    shift.desk.handle(call := alert())
    add = "ALTER TABLE calls ADD COLUMN note TEXT"
    with closing(sqlite3.connect(shift.desk.store.path, isolation_level=None)) as connection:
        with pytest.raises(sqlite3.OperationalError):
            database.migrate(connection, shift.folder, [*schema.MIGRATIONS, [add, "NOT SQL"]])
        database.migrate(connection, shift.folder, [*schema.MIGRATIONS, [add]])
        assert connection.execute("SELECT id, note FROM calls").fetchall() == [(call.id, None)]
    with pytest.raises(ListenerError, match="Upgrade Listener"):
        Store(shift.folder)


def test_a_folder_that_cannot_be_used_is_named(tmp_path):
    settings = DispatchSettings()
    with open_desk(settings, tmp_path), pytest.raises(ListenerError, match="Another Listener"):
        open_desk(settings, tmp_path).__enter__()
    with pytest.raises(ListenerError, match="Cannot open"):
        Store(tmp_path / "listener.sqlite3" / "inside")


@pytest.mark.parametrize("step_s", [-3600, 365 * DAY_S])
def test_timers_and_history_survive_a_step_of_the_clock_and_the_desk_says_so(shift, step_s):
    wall = [0.0]
    shift.restart(SteadyClock(lambda: shift.now + wall[0], lambda: shift.now))
    shift.desk.handle(routine := transmission("Water is on.", START - 60, talkgroup="102"))
    shift.desk.handle(call := alert())
    wall[0] = step_s
    shift.wait(30)
    assert "supervisor" in shift.told() and "clock was set" in shift.health("clock")["detail"]
    shift.desk.handle(transmission(ACKNOWLEDGEMENT, shift.now + step_s - 4))
    assert shift.desk.state["incidents"][0]["acknowledged_at"] == shift.now - 4

    shift.do("dismiss", call)
    for _ in range(2):
        shift.wait(TRUSTED_AFTER_S)
    assert (shift.health("clock"), shift.desk.clock()) == (None, shift.now + step_s)
    assert shift.desk.store.traffic(routine.id)


def test_after_a_restart_with_the_clock_set_back_an_alarm_still_escalates(shift):
    shift.desk.handle(alert())
    shift.restart(SteadyClock(lambda: shift.now - 3600, lambda: shift.now))
    shift.wait(30)
    assert "supervisor" in shift.told()


def test_a_closed_incident_comes_back_whole_from_the_store(shift):
    shift.desk.handle(call := alert(radio_id="7"))
    shift.desk.handle(transmission(ACKNOWLEDGEMENT, START + 2))
    shift.desk.handle(transmission("I have 900 PSI.", START + 4, radio_id="7"))
    shift.do("confirm", call)
    with shift.desk.acting("Dispatcher") as person:
        person.close(shift.desk.incident(1))
    before = shift.desk.incident_json(1)
    shift.wait(DAY_S)
    assert shift.desk.board.incidents == {}
    assert shift.desk.incident_json(1) == before and len(before["thread"]) == 3
    shift.restart()
    shift.do("reopen", call)
    assert shift.desk.state["incidents"][0]["lunar"] == before["lunar"]

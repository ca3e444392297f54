"""What CAD, pagers and supervisors are told."""

from listener.events import Health, Kind, Milestone, Par, State, Status
from listener.health.conditions import STARTING_S
from tests.tracker.radio import MAYDAY, alert
from tests.tracker.script import MILLER, all_clear, answer, distress, mayday, report, talk


def test_cad_gets_one_opened_and_then_each_change_with_the_whole_state(shift):
    shift.air(MILLER, "5101")
    shift.act("confirm")
    steps = [
        (lambda: shift.air(answer(word=True), "1"), "answered"),
        (lambda: shift.air(talk(air="400 psi"), "5101"), "air"),
        (lambda: shift.air(talk(location="Floor 1"), "5101"), "location"),
        (lambda: shift.air(distress(nature="burned"), "5101"), "troubles"),
        (lambda: shift.act("correct", {"name": "Millar"}), "name"),
        (lambda: shift.act("reach", Milestone.RIT_DEPLOYED, True), "rit deployed"),
        (lambda: shift.air(report(name="Millar", milestone=Milestone.FOUND), "9"), "found"),
        (lambda: shift.act("reach", Milestone.OUT, True), "out"),
        (lambda: shift.air(all_clear(), "1"), "all clear"),
    ]
    for step, news in steps:
        before = len(shift.sent())
        step()
        assert any(news in each["detail"] for each in shift.sent()[before:]), news
    before = shift.sent()
    shift.air(talk(), "77")
    shift.act("note", "Staging at Mill Street")
    shift.wait(1)
    assert shift.sent() == before

    shift.act("confirm")
    shift.act("close")
    sent = shift.sent()
    assert [each["event"] for each in sent].count("opened") == 1
    assert [each["revision"] for each in sent] == list(range(1, len(sent) + 1))
    last = sent[-1]["incident"]
    shown = [last["fields"][name]["value"] for name in ("name", "air", "location")]
    assert (sent[-1]["event"], last["outcome"]) == ("closed", "closed")
    assert shown == ["Millar", "400 psi", "Floor 1"] and last["all_clear_at"]
    assert {name: each["confirmed"] for name, each in last["milestones"].items()} == {
        "rit_deployed": True,
        "found": False,
        "out": True,
    }


def test_a_restart_sends_nothing_again_and_revisions_go_on_rising(shift):
    shift.desk.handle(alert())
    shift.restart()
    shift.wait(1)
    shift.act("correct", {"air": "low"})
    assert [(e["event"], e["revision"]) for e in shift.sent()] == [("opened", 1), ("updated", 2)]


def test_a_repeated_call_opens_nothing_and_a_merge_names_both_incidents(shift):
    shift.air(MILLER, "5101")
    shift.air(MILLER, "5101")
    shift.air(mayday(location="Attic"), "5102")
    with shift.desk.acting("Dispatcher") as person:
        person.merge(shift.desk.incident(2), shift.desk.incident(1))
    events = [(each["event"], each["incident"]["id"]) for each in shift.sent()]
    assert [number for event, number in events if event == "opened"] == [1, 2]
    merged = shift.sent()[events.index(("merged", 2))]["incident"]
    assert (merged["outcome"], merged["merged_into"]) == ("merged", 1)


def test_each_target_gets_as_much_as_it_asks_for(shift):
    targets = [shift.server.target(name) | {"send": name} for name in ("alarms", "main", "all")]
    shift.restart(targets=targets, escalation=[{"after_s": 3600}])
    shift.air(MILLER, "5101")
    shift.air(answer(word=True), "1")
    shift.act("confirm")
    shift.act("close")
    events = {e: [each["event"] for each in shift.sent(e)] for e in ("alarms", "main", "all")}
    assert events == {
        "alarms": ["opened"],
        "main": ["opened", "details", "closed"],
        "all": ["opened", "details", "updated", "updated", "closed"],
    }


def test_cads_details_reach_the_card_the_messages_the_hearing_and_the_par(shift):
    details = {"number": "F26-1187", "address": "12 Mill Street", "units": ["E14", "Truck 9"]}
    shift.desk.set_cad("tg 101", details, "CAD")
    shift.restart()
    shift.air(MILLER, "5101")
    assert "Address: 12 Mill Street." in shift.desk.store.outbox()[0].message.body
    assert shift.desk.state["rescues"][0]["par_unanswered"] == []
    shift.air(talk(speaker="Truck 9", par=Par.OK), "9")
    assert shift.desk.state["rescues"][0]["par_unanswered"] == ["Engine 14"]

    shift.desk.set_cad("101", {"command": "Chief Ruiz"}, "Desk")
    cad = shift.sent()[-1]["incident"]["cad"]
    assert (cad["number"], cad["command"]) == ("F26-1187", "Chief Ruiz")
    assert [each.incident for each in shift.desk.store.find_calls("f26-1187 mill", limit=9)] == [1]

    shift.wait(9 * 3600)
    shift.air(mayday(name="Novak"), "207")
    assert [bool(each["cad"]) for each in shift.desk.state["incidents"]] == [True, False]


def test_cads_units_are_hints_for_the_hearing(shift):
    shift.desk.set_cad("101", {"units": ["E14", "Truck 9"]}, "CAD")
    shift.desk.handle(alert())
    assert shift.desk.tracker.hints.units["101"] == ("Engine 14", "Truck 9")


def test_a_weekends_reviews_make_one_digest_and_a_new_one_is_shown_first(shift):
    for number in range(120):
        shift.desk.handle(
            alert("Mayday?", shift.now - 4, status=Status.REVIEW, talkgroup=f"{number}")
        )
    for _ in range(8):
        shift.wait(30)
    assert shift.told() == ["supervisor", "chief"]
    assert "120 reviews are waiting" in shift.sent("chief")[0]["detail"]

    for kind in (Kind.DISTRESS, Kind.MAYDAY):
        shift.wait(1)
        shift.desk.handle(
            new := alert("I am pinned.", shift.now - 4, kind=kind, status=Status.REVIEW)
        )
        assert new.id in [each["id"] for each in shift.desk.state["reviews"][:3]]
    assert shift.desk.state["reviews"][0]["id"] == new.id
    shift.wait(30)
    assert shift.sent("supervisor")[-1]["alert"]["id"] == new.id


def test_the_end_of_a_fault_is_told_after_a_restart_but_only_once_it_is_true(shift):
    shift.desk.expect(["scanner"])
    for name in ("scanner", "spotter"):
        shift.desk.handle(Health(State.NOT_LISTENING, name, "It failed."))
    shift.wait(31)
    shift.restart()
    shift.desk.expect(["scanner"])
    shift.desk.handle(Health(State.WAITING, "scanner"))

    def well():
        told = (each["health"] for each in shift.sent("supervisor"))
        return [each["source"] for each in told if each["state"] == "listening"]

    shift.wait(1)
    shift.wait(STARTING_S + 1)
    assert well() == ["spotter"]
    shift.desk.handle(Health(State.LISTENING, "scanner"))
    shift.wait(1)
    shift.wait(1)
    assert well() == ["spotter", "scanner"]


def test_people_read_unclear_where_programs_get_dots(shift):
    shift.desk.handle(alert(f"{MAYDAY} ... side"))
    message = shift.desk.store.outbox()[0].message
    assert "[unclear] side" in message.body and "... side" in message.payload["alert"]["transcript"]


def test_the_relay_sentence_says_out_of_air_once(shift):
    shift.air(mayday(nature="trapped, out of air", air="out of air"))
    relay = shift.desk.state["incidents"][0]["relay"]
    assert "Trapped. Out of air at" in relay and relay.casefold().count("air") == 1

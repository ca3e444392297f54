"""The desk's figures, for Prometheus."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from listener.console.stream import is_stuck
from listener.desk.desk import Desk
from listener.events import State

Backlog = Callable[[], Mapping[str, float]]
"""Seconds of audio waiting, by stage."""

_COUNTERS = {
    "alert": ("alerts", "Alerts and reviews raised since the start.", ("kind", "status")),
    "transmission": ("transmissions", "Transmissions heard since the start.", ()),
    "self_test": ("self_tests", "Self-tests since the start.", ("result",)),
}


def is_listening(desk: Desk) -> bool:
    return desk.state["status"] != State.NOT_LISTENING and not is_stuck(desk)


class DeskCollector(Collector):
    def __init__(self, desk: Desk, backlog: Backlog) -> None:
        self._desk, self._backlog = desk, backlog

    def collect(self) -> Iterable[Metric]:
        state, counts = self._desk.state, dict(self._desk.counts)
        calls = [call for incident in state["incidents"] for call in incident["alerts"]]
        unanswered = state["reviews_waiting"] + sum(bool(call["alarm"]) for call in calls)
        undelivered = sum(target["count"] for target in state["undelivered"])
        for name, meaning, value in (
            ("listening", "1 unless a source or a part has failed.", is_listening(self._desk)),
            ("open_incidents", "Incidents that nobody has closed.", len(state["incidents"])),
            ("unanswered", "Alerts and reviews that nobody has answered.", unanswered),
            ("undelivered_notifications", "Notifications in the outbox.", undelivered),
        ):
            yield GaugeMetricFamily(f"listener_{name}", meaning, value)

        sources = GaugeMetricFamily("listener_source_up", "1 while it is heard.", labels=["source"])
        for each in state["health"]:
            if each["is_source"]:
                sources.add_metric(
                    [each["source"]], each["state"] in ("listening", "degraded", "waiting")
                )
        yield sources

        heard = GaugeMetricFamily(
            "listener_source_last_heard_timestamp_seconds", "Its last traffic.", labels=["source"]
        )
        for source in self._desk.last_heard():
            if source.at is not None:
                heard.add_metric([source.source], source.at)
        yield heard

        backlog = GaugeMetricFamily("listener_backlog_seconds", "Audio waiting.", labels=["stage"])
        for stage, seconds in self._backlog().items():
            backlog.add_metric([stage], seconds)
        yield backlog

        for counted, (name, meaning, labels) in _COUNTERS.items():
            family = CounterMetricFamily(f"listener_{name}", meaning, labels=labels)
            for (what, *values), count in counts.items():
                if what == counted:
                    family.add_metric([str(value) for value in values], count)
            yield family

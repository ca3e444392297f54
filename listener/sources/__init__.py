"""The ways that audio arrives: ``live`` as it is spoken, or as finished ``calls``.

A source is a ``ports.Source``. On a thread of its own, it opens a feed on the sink for each call or
talk group, and pushes 16 kHz mono samples into it. ``formats`` parses what scanner programs write
and send. ``runner`` starts each source again when it fails, behind a ``HealthCheck``.

To add one, give it a class in ``config.sources`` and a case in ``building``. A new kind of UDP
sender needs only a parser that turns a datagram into a ``formats.packet.Packet``, like
``formats.airband``. For anything else, ``live.stdin`` is the example to follow.
"""

"""The ways that audio arrives: ``live`` as it is spoken, or as finished ``calls``.

A source is a ``ports.Source``. On a thread of its own, it opens a feed on the sink for each call or
talk group, and pushes 16 kHz mono samples into it. ``formats`` parses what scanner programs write
and send. ``runner`` starts each source again when it fails, behind a ``HealthCheck``.

docs/architecture.md lists the steps for adding one.
"""

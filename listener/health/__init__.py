"""Whether Listener is really listening. Each change is passed on as an ``events.Health``.

A ``source`` tells of its own faults, and ``checking`` adds what its audio shows. ``pipeline`` tells
of the models and the backlog. ``conditions`` gathers all of these for the desk.
"""

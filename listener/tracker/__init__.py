"""All that depends on more than one transmission. Start reading at ``tracker.py``.

It does no I/O, reads no clock and reads no words: time is an argument, and words come as a
``Reading``.
"""

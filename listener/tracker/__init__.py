"""Who is in trouble, and what the desk should do next. No I/O and no clock: time is an argument.

    keyings -> roles -> account -> board -> situation (claims) -> phases

``keyings`` puts all that was heard in the order spoken, with copies of one sound together.
``roles`` says what each keying is to the people known by then, and ``account`` goes through them
all. ``rules`` makes the board agree with that account. It starts afresh after every change, so the
order of arrival cannot matter. ``actions`` is what a dispatcher can do.
"""

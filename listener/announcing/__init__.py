"""Turns segments into the lines that go out, with what came before them. No I/O and no clock."""

"""Parsers for what scanner programs write and send, and for the lists of names."""

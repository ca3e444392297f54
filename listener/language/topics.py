"""Warnings: the phrases that Project Mayday found to come often before a mayday."""

from listener.events import Topic
from listener.language.lexicon import Lexicon
from listener.language.words import Text


def find_warnings(text: Text, lexicon: Lexicon) -> tuple[Topic, ...]:
    return tuple(
        Topic(name)
        for name, pattern in lexicon.group("warnings")
        if any(not lexicon["warning.denied"].precedes(text, at) for at, _ in pattern.find(text))
    )

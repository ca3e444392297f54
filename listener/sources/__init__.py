"""The ways that audio arrives: ``live`` as it is spoken, or as finished ``calls``."""

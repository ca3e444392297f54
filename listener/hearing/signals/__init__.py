"""Sounds that are not speech: alarms, horns, tones and data."""

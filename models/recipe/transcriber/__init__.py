"""Tunes Whisper for fire radio."""

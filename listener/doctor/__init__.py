"""Checks a setup from end to end, and says what to fix."""

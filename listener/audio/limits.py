"""What audio is accepted, from any source. Imports nothing heavy."""

MIN_RATE_HZ = 4_000
MAX_RATE_HZ = 768_000
MAX_CHANNELS = 64

MAX_RECORDING_S = 25 * 3_600
"""A logger's file for a day, on the day that the clocks go back."""
MAX_GAP_S = 3_600.0
"""The longest hole in a recording that is filled with silence."""
MAX_LIVE_GAP_S = 10.0
MAX_PARTS = 100_000
"""Files joined end to end in one recording."""
MAX_ZIP_MEMBERS = 200_000
MAX_ZIP_MEMBER_BYTES = 4 << 30

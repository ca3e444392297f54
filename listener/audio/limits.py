"""What audio is accepted, from any source. Imports nothing heavy."""

MIN_RATE_HZ = 4_000
MAX_RATE_HZ = 768_000
MAX_CHANNELS = 64

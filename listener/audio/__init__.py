"""Bytes to samples: decoding, channels, rates, and what was lost."""

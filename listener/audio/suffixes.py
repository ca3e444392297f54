"""The endings of recordings' names. Imports nothing heavy."""

# A WAV format tag, bits in a sample, and the rate that goes with the suffix by custom.
HEADERLESS = {
    ".vox": (0x10, 4, 8_000),
    ".vox6": (0x10, 4, 6_000),
    ".vox8": (0x10, 4, 8_000),
    ".ul": (0x07, 8, 8_000),
    ".ulaw": (0x07, 8, 8_000),
    ".al": (0x06, 8, 8_000),
    ".alaw": (0x06, 8, 8_000),
    ".sln": (0x01, 16, 8_000),
    ".sln16": (0x01, 16, 16_000),
}
COMMON_SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".aif", ".aiff", ".au", ".caf", ".flac", ".amr", ".wma"}
    | {".mp3", ".mp2", ".m4a", ".aac", ".ac3", ".ogg", ".oga", ".opus", ".spx", ".mka"}
    | {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".flv", ".3gp", ".ogv"}
    | {".mpg", ".mpeg", ".ts", ".mts"}
)
"""All that a watched folder's ledger of version 1 can know of, so add nothing here."""
RECORDING_SUFFIXES = COMMON_SUFFIXES.union(
    HEADERLESS, {".asf", ".gsm", ".awb", ".3ga", ".aifc", ".voc", ".sph", ".wv", ".m2ts", ".eac3"}
)

"""How much input is accepted. Each limit lies well above what real systems send."""

MAX_SIDECAR_BYTES = 1 << 20
MAX_TAG_BYTES = 1 << 20
MAX_NAME_CHARACTERS = 200
"""Longer names and IDs in metadata are cut short."""

MAX_UPLOAD_BYTES = 64 << 20
MAX_UPLOAD_S = 3_600
MAX_FIELD_BYTES = 256 << 10
MAX_FIELDS = 64
MAX_UPLOADS_AT_ONCE = 512
MAX_RECEIVING_BYTES = 128 << 20
"""All unfinished uploads together."""
MAX_SPOOLED_CALLS = 20_000
UPLOAD_TIMEOUT_S = 120

MAX_DATAGRAM_BYTES = 48 << 10
MAX_TALKGROUPS = 128
"""Calls in progress at once on one UDP port."""
MAX_UDP_AUDIO_RATIO = 2 * MAX_TALKGROUPS
"""Seconds of audio that one UDP port accepts each second."""

MAX_PLAYLIST_BYTES = 64 << 10
MAX_PLAYLIST_ENTRIES = 20
MAX_MQTT_MESSAGE_BYTES = 32 << 20
MAX_MQTT_WAITING_BYTES = 256 << 20

"""Settings, and the text files that users write. ``file.py`` has the whole config file."""

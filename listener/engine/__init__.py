"""Threads, priorities and a supervised process. It knows nothing of radio."""

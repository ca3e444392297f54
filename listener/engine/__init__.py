"""Threads, priorities, a supervised process and a conveyor. It knows nothing of radio."""

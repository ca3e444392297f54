"""Samples in, events out. Start reading at ``pipeline.py``."""

"""Trains the spotter."""

"""Runs the pipeline: takes in audio, has the models do what is wanted, and sends events."""

"""Scoring the incident rules on whole, scripted incidents."""

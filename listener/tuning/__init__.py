"""Tunes the transcriber: for a department with ``listener tune``, and for the project's recipe.

``network``, ``products`` and ``training`` need PyTorch, which the ``tune`` extra installs.
"""

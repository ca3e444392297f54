"""Scanning many recordings: on this machine or a cluster, and with results kept on disk.

Every scanner here yields the same stream of JSON lines (see ``lines``), so they stack.
"""

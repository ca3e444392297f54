"""Finished calls: recordings, uploads and watched folders, their queue and their copies."""

"""One module for each way that audio streams in."""

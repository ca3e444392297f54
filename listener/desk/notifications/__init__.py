"""Messages to people away from the desk: stored in an outbox, then delivered with retries."""

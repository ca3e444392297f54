"""The recipe for the model of meaning. README.md beside it is the card."""

"""Settles the LUNAR fields of a transmission against its sound."""

"""Departments' mayday procedures, as TOML files beside this module."""

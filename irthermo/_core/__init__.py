"""Errors, units, schemas, tables and files: what every other layer stands on."""

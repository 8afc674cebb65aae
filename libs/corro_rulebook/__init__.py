"""Rulebooks as data: their schema, the five circulars, and users' own files."""

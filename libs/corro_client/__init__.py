"""The Python client of a live venue."""

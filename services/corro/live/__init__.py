"""A live venue in one process, on the embedded log."""

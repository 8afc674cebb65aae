"""Reads tables as people save them: CSV in its many dialects, and xlsx. It knows nothing of the market."""

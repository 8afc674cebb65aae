"""Matching: decides everything that needs the book, and runs each instrument's day."""

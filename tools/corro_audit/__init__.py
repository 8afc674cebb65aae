"""What an auditor does with a stored log: verify it, export it, list its orders, and look at a book."""

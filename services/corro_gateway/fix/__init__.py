"""The venue's FIX acceptor."""

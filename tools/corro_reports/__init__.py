"""What the venue publishes and files after each session, made from the log alone."""

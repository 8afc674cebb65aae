"""What a venue hands to its regulator: ISO 20022 files, and the draft of a report of suspicion."""

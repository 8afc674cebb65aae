"""The sequencer: gives every command its number, its time and its link in the hash chain."""

"""The FIX codec and session layer, free of I/O."""

"""The frequent messages as native classes. The build writes all but `base` from `corro_messages.frequent`."""

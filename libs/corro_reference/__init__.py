"""Reference data, as the log gives it: rulebooks, the calendar, listings, members and waivers."""

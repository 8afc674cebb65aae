"""History: follows the events, the feed and supervision into SQL, and answers every question about the past."""

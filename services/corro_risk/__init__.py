"""Risk: refuses what can be judged from the requests alone, before they reach the log."""

"""Detects market abuse by its conduct, after the indicators of Regulation 2016/522, Annex II."""

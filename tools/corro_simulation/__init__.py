"""Agents, their runner, and the demo market in which some trade."""

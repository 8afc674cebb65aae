"""The demo market: invented companies, and the agents who trade them."""

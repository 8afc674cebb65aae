"""Off-book: decides the trades that members agree between themselves and report."""

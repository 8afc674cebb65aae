"""Pro-rata allocation at one price."""


def share_out(claims: list[int], quantity: int, lot: int) -> list[int]:
    """Each claim's share, rounded down to whole lots. What is left goes a lot at a time, to the first claims."""
    total = sum(claims)
    if quantity >= total:
        return claims
    shares = [quantity * claim // (total * lot) * lot for claim in claims]
    left = quantity - sum(shares)
    for index, claim in enumerate(claims):
        more = min(lot, left, claim - shares[index])
        shares[index] += more
        left -= more
    return shares

"""A rule of your own, which serves the places in a fixed order. Run it from the folder above."""

import lpagv

URGENT_FIRST = ["Assembly", "Mill", "Lathe", "Saw", "Store", "Receiving"]


def by_priority(seen):
    """One of the orders that are possible now, or None to wait."""
    orders = [order for order in seen.orders if order]  # ("carry" or "drive", from, to)
    for order in orders:
        if order[0] == "carry":
            return order
    for place in URGENT_FIRST:
        loads = sum(count for (origin, _), count in seen.waiting.items() if origin == place)
        coming = sum(count for (_, goal), count in seen.empty.items() if goal == place)
        drives = [order for order in orders if order[2] == place]
        if drives and loads > coming:
            return drives[0]
    return None


shop = lpagv.load("scenarios/data/shop.toml")
# The runs are short, because a rule in Python is slow.
print(lpagv.simulate(shop, by_priority, horizon="16 h", replications=5).mean_wait)

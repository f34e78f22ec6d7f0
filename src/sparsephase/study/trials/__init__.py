"""Drawing instances, and running methods on them."""

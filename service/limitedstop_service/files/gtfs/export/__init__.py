"""A plan applied to the trips of a feed: `scheduling` picks the runs, `publishing` writes them."""

"""The one exporter. `scheduling` makes a `FeedChange` of a corridor's plan, and `lines` of a
route's design; `publishing` writes either into the feed."""

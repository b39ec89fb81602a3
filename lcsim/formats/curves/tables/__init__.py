"""Light curves in rows and columns, whatever holds them."""

"""Light curves in the forms that the fits take."""

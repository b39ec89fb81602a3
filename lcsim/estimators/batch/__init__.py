"""What least squares and the search share."""

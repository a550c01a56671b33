"""What a trade would do to the book, and the hedge that leaves the least ES."""

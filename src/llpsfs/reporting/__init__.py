"""What is shared with others: a page about a result, and the papers to cite for it."""

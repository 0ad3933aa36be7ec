"""The words, pages and files that results are given in."""

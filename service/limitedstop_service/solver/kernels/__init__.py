"""The compiled inner loops of the exact search. docs/search.md explains them."""

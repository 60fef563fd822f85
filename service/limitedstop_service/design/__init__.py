"""Lines of a whole route: three models of riders, and the searches for the best lines."""

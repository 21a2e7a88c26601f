"""Lower bounds. Each takes a problem and returns a bound; none knows a search."""

"""Full Steiner trees as the edges of a hypergraph, and the choice of a shortest spanning tree among them."""

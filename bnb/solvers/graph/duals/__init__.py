"""Lower bounds from the dual of the directed relaxation, and the edges that such a dual rules out.

Read the files in this order.

    dual.py           what a dual solution promises, and the reduced-cost test
    ascent.py         Wong's dual ascent, which finds a good one quickly (step 1 of docs/graphs.md)
    flow_oracle.py    the Lagrangian of the multicommodity-flow formulation, and the exact dual of any multipliers
    volume_bound.py   the volume algorithm on that Lagrangian, as a step on a node (step 6)

`directed_cuts` makes duals of the same type from the multipliers of cuts.
"""

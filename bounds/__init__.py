"""Lower bounds, and the solvers that propose them. Nothing here knows a search.

Where a solver is used, its own objective value is never the bound. That is worked out from its dual variables, by an
inequality that holds for any of them. So a solve that fails or stops early gives a weak bound, and not a wrong one.

The groups below can be read apart, each from its top.

Locators, which place the Steiner points of one topology and bound its length (docs/smith.md):

- located.py: what they return, and the bound that any forces prove.
- newton.py: the Newton locator, which all exact methods for points beyond the plane use.
- newton_system.py: the linear algebra of its step.
- socp.py: the same problem for a cone solver, as an independent check.
- smoothing.py, smooth.py: D'Ambrosio et al.'s smooth stand-ins for a length, and a locator that minimises them.

The length of a branch in 16 cells at once, after newton.py (docs/branches.md and docs/components.md):

- lane_newton.py: the planes below and above it.
- lane_newton_system.py: the linear algebra of its step.
- lane_cones.py: the cone above it, and what that proves of a full tree.

Bounds on a whole tree:

- ratio.py: from the minimum spanning tree, by the Steiner ratios.
- levels.py: from an ultrametric under which no full tree is shorter than its worth (docs/components.md).

Cone programs (docs/models.md):

- cone_solver.py: one call for ECOS or Clarabel. ecos_interrupts.py keeps the first from swallowing Ctrl-C.
- nesterov_todd.py: the standard form, and a path-following method for it.
- conic.py: Fampa and Maculan's conic relaxation.

Linear programs and their cuts:

- cut_pool.py: rows, and a store for the cuts that have left a program.
- linear_program.py: HiGHS's simplex method, with bounds that do not rest on its tolerances.
- primal_dual.py: a first-order method for the same kind of program.
- interior_point.py: the middle of a program's optimal face, by HiGHS. It certifies nothing.
- flow.py: minimum cuts by maximum flow.
- subtours.py: the exact separation of subtour constraints, by those cuts.
- clusters.py: Kruskal's clusters, as further candidates for such constraints.

Lagrangian duals (docs/volume.md):

- volume/: the volume algorithms.
"""

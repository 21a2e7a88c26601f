"""The method `components`: price full trees against levels on the terminals. docs/components.md has the argument.

If no full tree is shorter than the worth of its terminals, the worth of all terminals is a lower bound. A *pass* checks
that, by growing the branches of full trees until they die out. Read the files in this order.

The search, in Python:

| File | Job |
| --- | --- |
| `search` | The main loop: passes for ever narrower gaps, and then for a proof |
| `aims`, `ladder` | What the next pass aims at; the forecast that fits it to the limits |
| `effort`, `patience` | Counted work; when a search that nobody asked for ends |
| `passes` | Whether a pass goes over all terminals at once, or in windows |
| `proving`, `finishing` | The passes for a proof and their checks; the bound that their trees and the links give |
| `concatenating` | The choice among whole full trees |
| `repairing` | What a pass can keep when a late tree makes some levels rise |
| `saving`, `old_models`, `late_kernels` | Checkpoints, and those of format 1; what a second process compiles |

Clusters, which docs/clusters.md explains:

| File | Job |
| --- | --- |
| `scale_search` | The passes on each scale, whose bounds add up |
| `scales`, `balls` | The split into scales; what one is |
| `thinning`, `fitting` | The terminals that a curve can do without; where each ball goes |
| `exits` | The full trees that end on a sphere |

Windows, which docs/windows.md explains:

| File | Job |
| --- | --- |
| `window_pass`, `windows` | The loop over the windows; how space is cut into them |
| `window_pricing`, `escapes` | The pass in one; the branches that it is too small for |

Finding levels, on which no bound rests:

| File | Job |
| --- | --- |
| `columns` | The pool of full trees, and column generation |
| `ascent` | Nearly the best levels for the pool, in linear time |
| `master`, `centring` | The best, from the dual of the subtour LP |
| `lifting` | Higher ones where that LP is fractional |

One pass, on which every bound rests:

| File | Job |
| --- | --- |
| `pricing`, `worker` | The loop over sizes: pair, grow, close. One thread's share of it |
| `hub`, `falling` | The terminal toward which trees grow; where the levels fall |
| `cells`, `store`, `models`, `workspace` | Space, the living branches, their planes and cones, and scratch memory |
| `pairing` | The pairs of branches that may make a larger one |
| `growing`, `sets` | All branches on one set of terminals |
| `junctions` | Where a pair may meet |
| `flooding` | Where its root edge may run from there |
| `locating`, `refining` | The test of a branch in one block, and in the parts of one cell |
| `gathering`, `rivals` | What it is tested against, and how |
| `closing` | The full trees that a branch makes with one more terminal |
"""

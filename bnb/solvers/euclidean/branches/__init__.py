"""The method `branches`: grow rooted branches up to half the terminals, and join them in threes.

A branch is kept only in the cells of space where no rival is shorter. docs/branches.md has the argument, and explains
spots, groups, splits and candidates. Read the files in this order.

The search, in Python:

| File | Job |
| --- | --- |
| `search` | The main loop: for each size split, bound and grow, and then join |
| `steps`, `candidates` | What each step has to do; which sets are worth growing |
| `worker`, `shared_data` | One thread's share of a step; what all threads read |
| `driver`, `subset_bound` | A bound from subsets between the sizes, and the end near the memory limit |
| `saving`, `late_kernels` | Checkpoints; what a second process compiles |

What the kernels work with:

| File | Job |
| --- | --- |
| `layout`, `cells` | The instance with its precision and allowance; its cells |
| `store`, `workspace` | The living branches, by group; scratch memory |
| `attach`, `full_trees` | attach(A), and the small full trees that shorten it |

The kernels of the steps:

| File | Job |
| --- | --- |
| `splits` | The pairs of groups that may make a set of the next size |
| `completion` | Ceilings, from the shortest tree on the other terminals |
| `growing` | All branches on one set, by the next five rows |
| `pairing`, `junctions` | The pairs of branches that may make a larger one; where a pair may meet |
| `flooding` | Where its root edge may run from there |
| `locating` | The test of a branch in one block |
| `gathering`, `rivals` | What it is tested against, and how |
| `publishing` | The group of the branches that are left |
| `joining` | The trees that three branches make |
"""

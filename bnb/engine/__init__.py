"""What all searches share. Nothing here knows a problem. In the order to read:

| File | Job |
| --- | --- |
| `run` | One solve's limits, incumbent and counts, and the child runs of its sub-searches |
| `incumbent`, `history`, `clock` | The best tree and bound; how they moved; the time without compiling |
| `supervisor`, `progress` | Runs a search in a thread, answers limits and Ctrl-C, and tells the user |
| `stopping` | Leaves a chain of steps when the run stops |
| `turns` | Lets a heuristic take turns with a search |
| `worker_pool` | Hands out the open work of a proof in tasks, to threads or to a cluster |
| `ranges`, `side_by_side` | Open work that is a range of like items; a few jobs at once |
| `branch_and_bound`, `frontier` | Open work that is a set of subproblems with bounds |
| `cutting_planes`, `branch_and_cut`, `cutoff` | Integer programs with cuts, and when a bound closes a subproblem |
| `checkpointing`, `checkpoint_file` | When a run is saved, and how |
| `compiling`, `second_compiler`, `processes` | Keep compiling off the clock, and spread it over processes |
| `machine`, `memory` | The cores and memory that the process may use; whether a step fits |
"""

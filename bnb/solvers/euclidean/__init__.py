"""The methods for points in any dimension. In the order to read:

| File or folder | Job |
| --- | --- |
| `solver` | Prepares the points, and restores the tree |
| `auto` | Chooses the first method, and runs the stages of a search |
| `turns` | When the heuristic gets its turns in an exact search |
| `methods` | The table of methods |
| `heuristic` | Short trees, without a proof |
| `smith`, `matching`, `node_bounds` | Top-down searches over topologies, and the bound of one topology |
| `bottom_up`, `branches`, `components` | Searches that grow branches size by size through cells of space |
| `plane` | Generates all full trees in the plane; `bnb.solvers.hypertree` chooses among them |
| `resuming` | What every checkpoint holds |
"""

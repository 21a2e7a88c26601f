"""What `branches` and `components` share. Both grow branches size by size, and follow each through cells of space.

Nothing here prunes a branch: each method has its own rivals, and its own argument for them. In the order to read:

| File | Job |
| --- | --- |
| `cover` | Covers the terminals' hull with blocks of cells, and links each block to its neighbours |
| `hull` | Tells which boxes miss the convex hull |
| `planes` | Linear models of a length over the cells of a block |
| `topology` | Lays out a stored branch for the locator |
| `flood_queue` | The blocks that a branch has yet to be followed into |
| `store` | Keeps the finished branches, size by size |
| `shared_data` | Lets a cluster's workers keep a copy of a store |
"""

"""The searches. Each problem has a folder with its preparation, its table of methods, and the methods.

| File or folder | Job |
| --- | --- |
| `protocols` | What a problem's solver and a row of its table provide. Read this first |
| `problems` | The table of problems |
| `euclidean`, `graph`, `qmst` | Points, graphs, and quadratic spanning trees |
| `hypertree` | The choice among full trees, for any metric |
| `samples` | The instances on which `bnb compile` runs each method |
"""

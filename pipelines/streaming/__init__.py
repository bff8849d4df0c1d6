"""The command `stream`: a shuffler that keeps running, and releases each window when it is due.

`driver` chooses between two ways to do that: `spooling` on one machine, and `job` on a cluster.
"""

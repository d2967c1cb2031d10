"""The paper: Zhang, Yu, Zhang and Qin, "A Fast Order-Based Approach for Core Maintenance".

It knows only a simple graph, whose vertices are small integers. An edge comes, or an edge goes.
"""

"""Memory, containers and platform helpers for the compiled code. Nothing here knows of cores.

The containers have no locks of their own. Each belongs to one owner, who guards it.
"""

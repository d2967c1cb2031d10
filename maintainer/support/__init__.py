"""Memory, containers and the platform. Nothing here knows of graphs."""

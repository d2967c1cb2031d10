"""Sharing a cluster: topics, rights, managed services, and starting over."""

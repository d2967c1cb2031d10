"""Crashes, takeovers, lost data and hostile input."""

"""Finding, creating and claiming an application's topics."""

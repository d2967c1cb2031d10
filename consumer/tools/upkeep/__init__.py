"""One-off work on an application that has no worker running: seeding it, and starting over."""

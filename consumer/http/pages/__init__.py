"""The worker's pages for people: their routes, and what each one shows."""

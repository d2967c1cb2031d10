"""The corestream worker and its command line."""

# Nothing here is called from other compiled modules.

"""Other places to run the package: kernels, processors, interpreters and container engines."""

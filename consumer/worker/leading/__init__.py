"""What the active worker does: apply each batch, and commit it in one transaction."""

"""Files that hold a table inside something else: archives, workbooks and node-link JSON."""

"""What jobs return, and the folders that they keep."""

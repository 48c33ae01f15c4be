"""Scripts that check the install and remake the docs' pictures."""

"""Vehicle blocks, cut into pieces at relief points."""

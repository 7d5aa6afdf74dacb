"""Vehicle routes from one depot: solve them, and audit them."""

"""Lists of duties from outside: to check, to pin or to ban."""

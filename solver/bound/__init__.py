"""The lower bound: exact pricing over every legal duty, and branch-and-price."""

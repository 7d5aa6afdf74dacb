"""The work that duties must cover on one day, as every later stage sees it."""

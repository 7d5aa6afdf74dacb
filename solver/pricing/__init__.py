"""Find legal duties: those of negative reduced cost, or all that some moves allow."""

"""Reports, comparisons and charts. They read only the lake."""

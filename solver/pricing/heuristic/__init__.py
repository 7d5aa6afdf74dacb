"""Fast pricing over the next availables. Finding nothing proves nothing."""

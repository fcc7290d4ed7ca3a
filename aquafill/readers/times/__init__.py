"""What the text of a stamp says: dates, times of day and zones."""

"""What is known of parameters, units and codes, as data."""

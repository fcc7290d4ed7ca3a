"""From a grid to tables: the header, the orientation, and the role of each column."""

"""From a table whose layout is known to its readings."""

"""What the text of a value or a flag says: numbers, limits, missing codes and qualifiers."""

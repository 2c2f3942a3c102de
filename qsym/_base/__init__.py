"""What every layer needs, and which needs nothing of qsym: errors, tables, array types and compilation."""

"""What is particular to each publisher's files. Each becomes an ordinary table."""

"""A day from components: splitting, scenarios, rounds, diagnosis and tables."""

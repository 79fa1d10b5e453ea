"""The rows of the table, with their targets. Editing one reruns no trial."""

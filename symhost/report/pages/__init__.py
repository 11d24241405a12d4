"""What is said about each kind of result, as a document."""

"""Results as text, data, documents and pictures. This layer formats, and computes nothing."""

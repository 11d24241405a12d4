"""One grammar for plain text and LaTeX, and the files that hold it. Input is never evaluated as code."""

"""One document, written out for a terminal, Markdown, LaTeX, PDF or HTML."""

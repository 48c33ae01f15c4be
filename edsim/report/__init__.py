"""All that people read. Plain findings come in; words, figures and pages go out."""

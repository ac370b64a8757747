"""The quote service: one manual behind HTTP, with a quote form."""

"""Which statement a name means: through layers, used manuals, policies and dates. Nothing here knows a type."""

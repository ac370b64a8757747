"""The language server: a thin layer over the checker, for any editor that speaks the Language Server Protocol."""

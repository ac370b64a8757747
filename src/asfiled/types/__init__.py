"""Classes for the bundled manuals, written by `asfiled types`."""

"""The list decoder's core: the twin of `polarshape.polar.reference`. See docs/architecture.md."""

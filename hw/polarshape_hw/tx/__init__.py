"""The transmitter: the twin of `polarshape.Link.transmit`."""

"""What the polar schemes are compared with: turbo codes, LDPC codes, and amplitude shaping."""

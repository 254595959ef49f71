"""Variable fractional-delay filters for FPGAs."""

"""Block DCT of arbitrary shapes by padding, and object coding (Takagi et al.)."""

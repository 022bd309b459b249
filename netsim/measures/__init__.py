"""What is measured. Both engines show their cells to the same meters, in bounded memory."""

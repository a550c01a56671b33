"""The compound distribution by the fast Fourier transform."""

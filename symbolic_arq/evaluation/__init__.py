"""Numbers to trust: the PDP, Marcum Q, high-SNR laws, delay and simulation."""

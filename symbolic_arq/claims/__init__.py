"""`verify`: the paper's claims, checked against a separate walk of the protocol."""

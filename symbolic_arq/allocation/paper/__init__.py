"""The paper's algorithms, which need independent attempts."""

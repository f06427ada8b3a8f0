"""What an office does for its service: API keys, requests that take effect once, and vitals."""

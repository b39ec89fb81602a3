"""What a pass can reveal."""

"""`turnpike`: integer points from their exact distances."""

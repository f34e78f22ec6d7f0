"""The results that come with the repository: reading them, reusing them, and keeping them whole."""

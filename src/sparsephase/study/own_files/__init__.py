"""A user's own files: the sample sheet that lists them, and the job that solves each one."""

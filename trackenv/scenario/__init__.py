"""Every parameter of a task: the settings, their files, and their scaling."""

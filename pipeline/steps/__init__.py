"""The pipeline's steps on a project folder. Each asset calls one."""

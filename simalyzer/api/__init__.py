"""The functions behind the public names, one file for each kind of job."""

"""What every kind of data shares: checks, covariates, merging and storage."""

"""The storage interface over a bucket in S3, or in a store that speaks its protocol."""

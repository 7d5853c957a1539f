"""Posting a stream's entries to a URL, as Standard Webhooks (standardwebhooks.com) says."""

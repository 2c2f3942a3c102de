"""The laws of lengths of time: waits, response times and busy periods."""

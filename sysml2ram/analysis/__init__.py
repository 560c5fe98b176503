"""The engineer's questions, and the results that answer them."""

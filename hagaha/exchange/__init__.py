"""Pages from other people's servers, and corrections back to them."""

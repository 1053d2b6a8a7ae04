"""A whole supply chain: its plain MIP in `model`, and the fast method for one tier in `priced`."""

"""A whole supply chain, as one plain MIP. docs/model.md has its equations."""

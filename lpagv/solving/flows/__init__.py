"""The flow LP, which bounds the plant as described and needs no model."""

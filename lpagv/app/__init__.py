"""The page in the browser. It calls only the public API, and holds no planning logic."""

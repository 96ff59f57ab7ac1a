"""The codec of the research literature, and its benches. The default path never imports it."""

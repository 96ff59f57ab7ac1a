"""Rate and quality, measured beside other codecs."""

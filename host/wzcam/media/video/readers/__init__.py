"""The inputs that FFmpeg decodes, and what all inputs share: warnings and deep grey."""

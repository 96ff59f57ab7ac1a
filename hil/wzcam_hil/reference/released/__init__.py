"""The camera with feedback of docs/formats/live-1.md, which boards flashed from ca92dc0 run."""

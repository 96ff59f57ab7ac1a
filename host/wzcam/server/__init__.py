"""The receiving loop, the hub that runs it for many cameras, and the web page."""

# How the lines start by which a host says that it is ready. Other programs wait for them.
LISTENING = "listening on "
PAGE_AT = "the page is at "

"""Live video in the forms that other tools read: JPEG, MPEG-TS and RTSP."""

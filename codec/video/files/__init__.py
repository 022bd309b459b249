"""The readers of video files, one for each kind of file."""

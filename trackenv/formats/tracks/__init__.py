"""Reading tracks: a file becomes rows, the rows a table of columns, and one id of that a track."""

"""The server's side of the editor, which is the explorer with a model that can be changed."""

"""The public calculations: here plain arrays become labelled datasets."""

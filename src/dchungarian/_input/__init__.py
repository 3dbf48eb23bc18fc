"""The one door for data: whatever the user holds becomes checked points and masses here.

From the bottom up: `arrays` makes float64 of numbers, and `containers` and `groups` know the
libraries that hold them. `labels` is the rule for names of columns and rows, and `support` applies
it to histograms. `doubts` warns of input that is probably misread. Interfaces use only the `Reader`
of `clouds`, through `pairs` or `collection`.
"""

"""Input validation: whatever the user holds becomes checked points and masses here.

From the bottom up: `arrays` turns numbers into float64, and `containers` and `groups` know the
libraries that hold them. `labels` is the rule for names of columns and rows, and `support` applies
it to histograms. `doubts` warns of input that is probably misread. Interfaces read clouds with the
`Reader` of `clouds`, through `pairs` or `collection`, and their other arguments with `options`.
"""

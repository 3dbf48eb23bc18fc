"""Input validation: converts the user's data into checked points and masses.

From the bottom up: `arrays` converts numbers to float64; `containers` and `groups` unpack other
libraries' objects. `labels` aligns column and row names, and `support` does so for histograms.
`doubts` warns of input that is probably misread. The public functions read clouds with
`clouds.Reader`, through `pairs` or `collection`, and check their other arguments with `options`.
"""

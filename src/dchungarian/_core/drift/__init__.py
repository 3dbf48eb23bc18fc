"""The drift test: many views of the same random splits, combined into one exact p-value.

A *view* is a number for each split that is large if the samples differ in some way. A *family*
makes views of one kind. All that it prepares is blind: it sees the pooled rows in a random order,
and not their samples. So the observed split is just one of the splits, and any rule that treats
them all alike keeps the level, however rough its cells, neighbours or weights are.

To add a family, subclass `Family`, and list it in `combine.families_for`.
"""

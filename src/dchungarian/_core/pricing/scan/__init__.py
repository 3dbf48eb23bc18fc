"""Pricing by a scan of the points, for clouds in which a tree can skip too little.

The points a are cut into groups, and each query remembers a lower bound on its price in every
group, as Yinyang k-means does (Ding and others, 2015). A group is scanned only if that bound is
under the query's limit. The scan bounds each price from below in float32. Whatever gets through is
priced in float64 from coordinate differences, so no result depends on how float32 rounds.
"""

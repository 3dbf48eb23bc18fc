"""Give each of two photographs the colours of the other.

This is a POT script but for its import. The exact plan between two samples of pixels, as points
of the RGB cube, recolours the samples; every other pixel moves as its nearest sampled colour does.
With 50,000 pixels a side, POT's cost matrix alone would take 20 GB.

The photographs ship with scikit-learn, and are by danielbuechele and vultilion (CC BY 2.0).
"""

import argparse
import time

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_sample_image

import dchungarian.pot as ot


def main() -> None:
    """Fit the map, apply it in both directions, and draw the four pictures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=50_000, help="pixels from each photograph")
    parser.add_argument("--output", default="colour_transfer.png", help="picture to write")
    options = parser.parse_args()

    temple, flower = (load_sample_image(name) / 255 for name in ("china.jpg", "flower.jpg"))
    source, target = temple.reshape(-1, 3), flower.reshape(-1, 3)
    if not 1 <= options.points <= len(source):
        parser.error(f"--points must be from 1 to {len(source)}, the pixels in a photograph")
    rng = np.random.default_rng(0)
    Xs, Xt = (rng.choice(pixels, options.points, replace=False) for pixels in (source, target))

    start = time.perf_counter()
    mapping = ot.da.EMDTransport().fit(Xs=Xs, Xt=Xt)
    print(f"Fitted {options.points:,} pixels a side in {time.perf_counter() - start:.1f} s")

    panels = {
        "Temple": temple,
        "Temple in the flower's colours": mapping.transform(Xs=source).reshape(temple.shape),
        "Flower": flower,
        "Flower in the temple's colours": mapping.inverse_transform(Xt=target).reshape(
            flower.shape
        ),
    }
    figure = Figure(figsize=(10, 7.2), layout="constrained")
    for ax, (title, image) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        ax.imshow(image.clip(0, 1))
        ax.set_title(title)
        ax.set_axis_off()
    figure.savefig(options.output)
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()

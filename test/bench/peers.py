"""The peers in Python. Each prints the seconds that its work takes on two threads, without reading or writing."""
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

work, *operands = sys.argv[1:]
# The others share out their rows instead of each product.
os.environ["OPENBLAS_NUM_THREADS"] = "2" if work == "svds" else "1"
for pinned in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(pinned, None)
import numpy


def timed(job):
    start = time.perf_counter()
    job()
    print(time.perf_counter() - start)


def read_pairs(path):
    from scipy.sparse import csr_matrix

    pairs = numpy.fromfile(path, sep=" ").reshape(-1, 3).astype(int)
    return csr_matrix((numpy.ones(len(pairs), "f"), (pairs[:, 0], pairs[:, 1])))


def numpy_lists():
    users, items = numpy.load("mat_P.npy"), numpy.load("mat_Q.npy")

    def best_ten(first):
        scores = users[first : first + 256] @ items.T
        top = numpy.argpartition(scores, -10, axis=1)[:, -10:]
        return numpy.take_along_axis(top, numpy.argsort(-numpy.take_along_axis(scores, top, 1)), 1)

    with ThreadPoolExecutor(2) as pool:
        timed(lambda: list(pool.map(best_ten, range(0, len(users), 256))))


def svds(path, k):
    from scipy.sparse import diags, linalg

    pairs = read_pairs(path)
    users, items = (diags(numpy.maximum(pairs.sum(axis).A1, 1) ** power) for axis, power in ((1, -0.3), (0, -0.4)))
    scaled = (users @ pairs @ items).astype("f")
    timed(lambda: linalg.svds(scaled, int(k)))


def implicit_fit(path, k):
    """Also writes the result as a LIBMF model, so that one measure judges both sides."""
    from implicit.cpu.als import AlternatingLeastSquares

    pairs, model = read_pairs(path), AlternatingLeastSquares(int(k), iterations=15, num_threads=2)
    timed(lambda: model.fit(pairs, show_progress=False))
    with open("model", "w") as file:
        print("f 12\nm %d\nn %d\nk %s\nb 0" % (*pairs.shape, k), file=file)
        for letter, rows in (("p", model.user_factors), ("q", model.item_factors)):
            for number, row in enumerate(rows.tolist()):
                print(f"{letter}{number} T", *("%g" % factor for factor in row), "", file=file)


def implicit_model(path):
    from implicit.cpu.als import AlternatingLeastSquares

    rows = [numpy.load(f"mat_{side}.npy") for side in "PQ"]
    users, items = (numpy.loadtxt(f"mat_{side}.ids.txt", dtype=int) for side in "PQ")
    pairs, model = read_pairs(path)[users][:, items], AlternatingLeastSquares(rows[0].shape[1], num_threads=2)
    model.user_factors, model.item_factors = rows
    return model, pairs


def implicit_lists(path):
    model, pairs = implicit_model(path)
    timed(lambda: model.recommend(numpy.arange(pairs.shape[0]), pairs, N=10))


def implicit_single(path):
    """A thousand calls. Each user's pairs are cut out beforehand."""
    model, pairs = implicit_model(path)
    own = [pairs[user] for user in range(1000)]
    timed(lambda: [model.recommend(user, items, N=10) for user, items in enumerate(own)])


globals()[work](*operands)

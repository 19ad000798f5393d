"""The peer of mf-recommend: prints the seconds that NumPy takes for every user's ten best items, on two threads."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

# argpartition has one thread, so the users are shared out instead of each product.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
for pinned in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(pinned, None)
import numpy

users, items = numpy.load("mat_P.npy"), numpy.load("mat_Q.npy")


def best_ten(first):
    scores = users[first : first + 256] @ items.T
    top = numpy.argpartition(scores, -10, axis=1)[:, -10:]
    return numpy.take_along_axis(top, numpy.argsort(-numpy.take_along_axis(scores, top, 1)), 1)


start = time.perf_counter()
with ThreadPoolExecutor(2) as pool:
    lists = numpy.concatenate(list(pool.map(best_ten, range(0, len(users), 256))))
print(time.perf_counter() - start)

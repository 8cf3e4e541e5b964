"""Unfriendly media on the unit square, as functions of a seed and a contrast."""

import numpy as np
from scipy.ndimage import gaussian_filter

import lodcore as lod

N = 128
X, Y = np.meshgrid(*[(np.arange(N) + 0.5) / N] * 2)


def winding(random, count):
    marked = np.zeros((N, N), bool)
    for _ in range(count):
        along, across = (X, Y) if random.rand() < 0.6 else (Y, X)
        middle, swing, waves, phase = random.uniform([0.1, 0.02, 3, 0], [0.9, 0.1, 12, 6])
        first, last = random.uniform([-0.2, 0.7], [0.3, 1.2])
        near = abs(across - middle - swing * np.sin(waves * along + phase)) < 1.3 / N
        marked |= near & (along > first) & (along < last)
    return marked


def channels(random, contrast):
    return lod.Raster(np.where(winding(random, 8), contrast, 1.0)), []


def barriers(random, contrast):
    return lod.Raster(np.where(winding(random, 8), 1 / contrast, 1.0)), []


def inclusions(random, contrast):
    discs = random.uniform([0, 0, 0.008], [1, 1, 0.035], (90, 3))
    inside = np.any([np.hypot(X - x, Y - y) < radius for x, y, radius in discs], 0)
    return lod.Raster(np.where(inside, contrast, 1.0)), []


def lognormal(random, contrast):
    noise = gaussian_filter(random.normal(size=(N, N)), 1.5)
    return lod.Raster(contrast ** (noise / np.ptp(noise))), []


def rotated(random, contrast):
    angle = random.uniform(0.2, 1.3)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return turn @ np.diag([min(contrast, 100), 1]) @ turn.T, []


def short_fractures(random, contrast, count=60):
    centres, angles = random.uniform(0.08, 0.92, (count, 1, 2)), random.uniform(0, np.pi, count)
    halves = random.uniform(0.03, 0.075, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return 1.0, [lod.Fracture(line, contrast) for line in centres + halves[:, None] * [[-1], [1]]]


def long_fractures(random, contrast):
    return 1.0, [lod.Fracture(line, contrast) for line in random.uniform(0, 1, (6, 2, 2))]


MEDIA = [channels, barriers, inclusions, lognormal, rotated, short_fractures, long_fractures]

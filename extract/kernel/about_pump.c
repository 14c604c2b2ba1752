/* A conversion matrix for each multiple of a weak tone, factorised and applied. They only guide the
 * steps of balance/chord.py, so single precision serves.
 */
#include "lanes.h"

/* As `_Matrices` in chord.py. Matrix k has the entries from `firsts[k]` on of `lines` and `bins`; a
 * negative line l stands for the conjugate of line -l. Complex numbers are pairs of doubles.
 */
typedef struct {
    int64_t matrices, states, functions, all_lines, samples, floats;
    const int64_t *firsts, *lines, *bins, *state_of;
    /* Shaped (rows, functions, lines). */
    const double *coupling;
} Matrices;

/* A row has its real parts and then its imaginary parts, each padded to this. */
static int padded(int n) { return (n + 15) / 16 * 16; }

/* In place, with row pivots. The diagonal keeps its inverse, and a last row the pivots. */
WIDEST static void factorise(float *a, int n) {
    int w = padded(n);
    for (int k = 0; k < n; k++) {
        int best = k, from = k / 16 * 16;
        float most = 0, *pivot = a + 2 * w * k, above[2 * w];
        for (int i = k; i < n; i++) {
            float own = fabsf(a[2 * w * i + k]) + fabsf(a[2 * w * i + w + k]);
            if (own > most) most = own, best = i;
        }
        a[2 * w * n + k] = best;
        memcpy(above, a + 2 * w * best, sizeof above);
        memmove(a + 2 * w * best, pivot, sizeof above), memcpy(pivot, above, sizeof above);
        double norm = (double)above[k] * above[k] + (double)above[w + k] * above[w + k];
        float re = pivot[k] = above[k] / norm, im = pivot[w + k] = -above[w + k] / norm;
        for (int j = from; j <= k; j++) above[j] = above[w + j] = 0;
        for (int i = k + 1; i < n; i++) {
            float *row = a + 2 * w * i, x = row[k] * re - row[w + k] * im, y = row[k] * im + row[w + k] * re;
#pragma omp simd
            for (int j = from; j < w; j++)
                row[j] -= x * above[j] - y * above[w + j], row[w + j] -= x * above[w + j] + y * above[j];
            row[k] = x, row[w + k] = y;
        }
    }
}

WIDEST static void substitute(const float *a, int n, float *x) {
    int w = padded(n);
    for (int k = 0; k < n; k++) {
        int other = (int)a[2 * w * n + k];
        float re = x[other], im = x[w + other];
        x[other] = x[k], x[w + other] = x[w + k], x[k] = re, x[w + k] = im;
    }
    for (int pass = 0; pass < 2 * n; pass++) {
        int back = pass >= n, k = back ? 2 * n - 1 - pass : pass, from = back ? k + 1 : 0, to = back ? n : k;
        const float *row = a + 2 * w * k;
        float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (int j = from; j < to; j++) re += row[j] * x[j] - row[w + j] * x[w + j], im += row[j] * x[w + j] + row[w + j] * x[j];
        re = x[k] - re, im = x[w + k] - im;
        x[k] = back ? re * row[k] - im * row[w + k] : re, x[w + k] = back ? re * row[w + k] + im * row[k] : im;
    }
}

/* `spectra` (points, functions, samples) are those of the slopes. `factors` start as zeros. */
EXPORT void factorise_about_pump(const Matrices *m, int points, const double *spectra, float *factors) {
    for (int point = 0; point < points; point++, spectra += 2 * m->functions * m->samples) {
        float *a = factors + point * m->floats;
        for (int k = 0; k < m->matrices; k++) {
            const int64_t *lines = m->lines + m->firsts[k], *bins = m->bins + m->firsts[k];
            int size = m->firsts[k + 1] - m->firsts[k], n = size * m->states, w = padded(n);
            for (int i = 0; i < n; i++)
                for (int f = 0; f < m->functions; f++) {
                    int64_t line = lines[i % size], bin = bins[i % size];
                    const double *c = m->coupling + 2 * ((i / size * m->functions + f) * m->all_lines + llabs(line));
                    double re = c[0], im = line < 0 ? -c[1] : c[1];
                    float *row = a + 2 * w * i + m->state_of[f] * size;
                    for (int j = 0; j < size; j++) {
                        int64_t lag = bin - bins[j];
                        const double *x = spectra + 2 * (f * m->samples + (lag < 0 ? lag + m->samples : lag));
                        row[j] += re * x[0] - im * x[1], row[w + j] += re * x[1] + im * x[0];
                    }
                }
            factorise(a, n);
            a += 2 * w * (n + 1);
        }
    }
}

/* In place, from residuals shaped (points, states, lines) to steps. `which` are the points' factors. */
EXPORT void solve_about_pump(const Matrices *m, int points, const int64_t *which, const float *factors, double *waves) {
    for (int point = 0; point < points; point++, waves += 2 * m->states * m->all_lines) {
        const float *a = factors + which[point] * m->floats;
        for (int k = 0; k < m->matrices; k++) {
            const int64_t *lines = m->lines + m->firsts[k];
            int size = m->firsts[k + 1] - m->firsts[k], n = size * m->states, w = padded(n);
            float x[2 * w];
            /* As two-sided coefficients, all lines but DC are half as large. */
            for (int back = 0; back < 2; back++) {
                for (int i = 0; i < n; i++) {
                    int64_t line = lines[i % size];
                    double *own = waves + 2 * (i / size * m->all_lines + llabs(line)), share = line ? 0.5 : 1;
                    double sign = line < 0 ? -1 : line > 0;
                    if (back) own[0] = x[i] / share, own[1] = sign * x[w + i] / share;
                    else x[i] = share * own[0], x[w + i] = sign * share * own[1];
                }
                if (!back) substitute(a, n, x);
            }
            a += 2 * w * (n + 1);
        }
    }
}

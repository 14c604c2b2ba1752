/* Newton's method on a small balance of one tone. It follows balance/newton.py step by step. */
#include "lanes.h"

EXPORT int program_run(const void *program, const double *scalars, const double *by_row, int rows,
        const double *by_column, int columns, double *states, double *out, int width);

/* As `Small` in balance/small.py. Complex numbers are pairs of doubles. */
typedef struct {
    int64_t laws, functions, lines, samples, most_iterations;
    double longest_step, step_share, residual_share, dc_step, rounding;
    const void **programs;
    const double **scalars;
    const int64_t *sizes;
    /* cos and -sin of each multiple up to twice the order; (rows, functions, lines); (rows, 2). */
    const double *table, *coupling, *by_drive;
} Small;

typedef struct { double *waveform, *values, *slopes, *spectrum, *rows, *matrix, *step; } Room;

INLINE void spectrum_of(const Small *b, const double *samples, int count, double *out) {
    for (int k = 0; k < 2 * count; k++) {
        const double *row = b->table + k * b->samples;
        double part[LANES] = {0}, sum = 0;
        int t = 0;
        for (; t + LANES <= b->samples; t += LANES)
            for (int i = 0; i < LANES; i++) part[i] += row[t + i] * samples[t + i];
        for (; t < b->samples; t++) sum += row[t] * samples[t];
        for (int i = 0; i < LANES; i++) sum += part[i];
        out[k] = sum / b->samples;
    }
}

/* The residual's rows and then the load's; and the slopes. Returns the largest residual. */
WIDEST static double evaluate(const Small *b, const Room *m, const double *waves, const double *drive) {
    int n = 2 * b->lines, samples = b->samples, first = 0;
    memset(m->rows, 0, (b->laws + 1) * n * sizeof(double));
    for (int law = 0; law < b->laws; first += b->sizes[law++]) {
        int size = b->sizes[law];
        memset(m->waveform, 0, samples * sizeof(double));
        for (int k = 0; k < n; k++)
            for (int t = 0; t < samples; t++) m->waveform[t] += waves[law * n + k] * b->table[k * samples + t];
        if (program_run(b->programs[law], b->scalars[law], m->waveform, samples, NULL, 0, NULL, m->values, 1)) return NAN;
        memcpy(m->slopes + first * samples, m->values + size * samples, size * samples * sizeof(double));
        for (int f = 0; f < size; f++) {
            spectrum_of(b, m->values + f * samples, b->lines, m->spectrum);
            for (int r = 0; r <= b->laws; r++) {
                const double *c = b->coupling + (r * b->functions + first + f) * n, *x = m->spectrum;
                for (int k = 0; k < n; k += 2) {
                    m->rows[r * n + k] += (k ? 2 : 1) * (c[k] * x[k] - c[k + 1] * x[k + 1]);
                    m->rows[r * n + k + 1] += (k ? 2 : 1) * (c[k] * x[k + 1] + c[k + 1] * x[k]);
                }
            }
        }
    }
    for (int r = 0; r <= b->laws; r++)
        for (int k = 0; k < 4; k += 2) {
            const double *c = b->by_drive + 4 * r + k;
            m->rows[r * n + k] -= c[0] * drive[k] - c[1] * drive[k + 1];
            m->rows[r * n + k + 1] -= c[0] * drive[k + 1] + c[1] * drive[k];
        }
    double most = 0, sum = 0;
    for (int k = 0; k < b->laws * n; k += 2) {
        double own = m->rows[k] * m->rows[k] + m->rows[k + 1] * m->rows[k + 1];
        most = own > most ? own : most, sum += own;
    }
    return sum < INFINITY ? sqrt(most) : NAN;
}

/* Toeplitz plus Hankel. Each row of the matrix ends in its residual. */
WIDEST static void linearise(const Small *b, const Room *m, int width) {
    int lines = b->lines, n = 2 * lines, unknowns = b->laws * n, top = 2 * lines - 2;
    /* By l + j, and by j - l + lines: what the real and the imaginary part of line j add to line l. */
    double *sums = m->spectrum + 2 * n, *turned_sums = sums + 2 * n;
    double *differences = turned_sums + 2 * n, *turned_differences = differences + 2 * n;
    memset(m->matrix, 0, (size_t)unknowns * width * sizeof(double));
    for (int law = 0, f = 0; law < b->laws; law++)
        for (int last = f + b->sizes[law]; f < last; f++) {
            const double *x = m->spectrum;
            spectrum_of(b, m->slopes + f * b->samples, top + 1, m->spectrum);
            for (int k = 0; k <= top; k++) {
                int lag = lines - 1 - k;
                double re = x[2 * abs(lag)], im = lag < 0 ? -x[1 - 2 * lag] : x[2 * lag + 1];
                sums[2 * k] = x[2 * k], sums[2 * k + 1] = x[2 * k + 1];
                turned_sums[2 * k] = x[2 * k + 1], turned_sums[2 * k + 1] = -x[2 * k];
                differences[2 * k] = re, differences[2 * k + 1] = -im;
                turned_differences[2 * k] = im, turned_differences[2 * k + 1] = re;
            }
            for (int r = 0; r < b->laws; r++)
                for (int l = 0; l < lines; l++) {
                    const double *c = b->coupling + (r * b->functions + f) * n + 2 * l;
                    double re = l ? c[0] : c[0] / 2, im = l ? c[1] : c[1] / 2;
                    double *real = m->matrix + (size_t)(r * n + 2 * l) * width + law * n, *imaginary = real + width;
                    int lag = 2 * (lines - 1 - l);
#pragma omp simd
                    for (int j = 0; j < n; j++) {
                        double u = sums[2 * l + j] + differences[lag + j];
                        double v = turned_sums[2 * l + j] + turned_differences[lag + j];
                        real[j] += re * u - im * v, imaginary[j] += re * v + im * u;
                    }
                }
        }
    for (int i = 0; i < unknowns; i++) m->matrix[(size_t)i * width + unknowns] = m->rows[i];
    for (int idle = 1; idle < unknowns; idle += n) m->matrix[(size_t)idle * width + idle] = 1;
}

/* Gauss's elimination with row pivots. Rows are padded to whole lanes. */
WIDEST static void solve(double *matrix, int n, int width, double *x) {
    for (int k = 0; k < n; k++) {
        int best = k, from = k / LANES * LANES;
        for (int i = k + 1; i < n; i++)
            if (fabs(matrix[i * width + k]) > fabs(matrix[best * width + k])) best = i;
        double *pivot = matrix + k * width, *other = matrix + best * width;
        for (int j = from; j < width && best != k; j++) {
            double own = pivot[j];
            pivot[j] = other[j], other[j] = own;
        }
        double share = 1 / pivot[k];
        for (int i = k + 1; i < n; i++) {
            double *row = matrix + i * width, factor = row[k] * share;
#pragma omp simd
            for (int j = from; j < width; j++) row[j] -= factor * pivot[j];
            row[k] = 0;
        }
    }
    for (int k = n - 1; k >= 0; k--) {
        double sum = matrix[k * width + n];
        for (int j = k + 1; j < n; j++) sum -= matrix[k * width + j] * x[j];
        x[k] = sum / matrix[k * width + k];
    }
}

/* The largest phasor at DC, and at the other lines. */
static void peaks(const Small *b, const double *x, double *at_dc, double *above) {
    double most[2] = {0, 0};
    for (int law = 0; law < b->laws; law++)
        for (int l = 0; l < b->lines; l++, x += 2) {
            double own = x[0] * x[0] + x[1] * x[1];
            if (own > most[l > 0]) most[l > 0] = own;
        }
    *at_dc = sqrt(most[0]), *above = sqrt(most[1]);
}

/* A point that does not converge keeps its waves. Returns the steps taken, or -1 with no memory. */
EXPORT int balance_newton(const Small *b, int points, const double *drives, double *waves, double *load,
                          double *residual_v, char *converged) {
    size_t n = 2 * b->lines, unknowns = b->laws * n, width = (unknowns / LANES + 1) * LANES;
    size_t sizes[] = {unknowns * width, b->samples, 2 * b->functions * b->samples, b->functions * b->samples,
                      10 * n, unknowns + n, unknowns, unknowns}, total = LANES;
    for (int k = 0; k < 8; k++) total += sizes[k];
    double *whole = malloc(total * sizeof(double)), *x;
    if (!whole) return -1;
    Room m;
    double **parts[] = {&m.matrix, &m.waveform, &m.values, &m.slopes, &m.spectrum, &m.rows, &m.step, &x};
    *parts[0] = (double *)(((uintptr_t)whole + 63) & ~(uintptr_t)63);
    for (int k = 1; k < 8; k++) *parts[k] = *parts[k - 1] + sizes[k - 1];
    int steps = 0;
    for (int point = 0; point < points; point++) {
        const double *drive = drives + 4 * point;
        double level, swing, dc_move, move;
        memcpy(x, waves + point * unknowns, unknowns * sizeof(double));
        peaks(b, x, &level, &swing);
        double imbalance = evaluate(b, &m, x, drive);
        for (int k = 0; k < b->most_iterations && imbalance < INFINITY && !converged[point]; k++, steps++) {
            linearise(b, &m, width);
            solve(m.matrix, unknowns, width, m.step);
            peaks(b, m.step, &dc_move, &move);
            double length = fmax(dc_move, move), reach = 1 + hypot(drive[2], drive[3]) + fmax(level, swing);
            double share = fmin(b->longest_step * reach / length, 1);
            for (size_t i = 0; i < unknowns; i++) x[i] -= share * m.step[i];
            peaks(b, x, &level, &swing);
            imbalance = evaluate(b, &m, x, drive);
            int settled = length <= b->step_share * swing && dc_move <= b->dc_step;
            settled &= !(imbalance > b->residual_share * swing);
            settled |= length <= b->rounding * fmax(level, swing) + 1e-10 * swing;
            converged[point] = settled && imbalance < INFINITY;
        }
        if (!converged[point]) continue;
        memcpy(waves + point * unknowns, x, unknowns * sizeof(double));
        memcpy(load + point * n, m.rows + unknowns, n * sizeof(double));
        residual_v[point] = imbalance;
    }
    free(whole);
    return steps;
}

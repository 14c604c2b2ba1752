/* The step of solver/least_squares.py, whose NumPy code says the same at ten times the cost. */
#include "lanes.h"

/* Solves for the variables that are not held, by Cholesky's method. `move` has minus the slope. */
static int newton(const double *matrix, const char *held, int n, double *root, double *move) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            double sum = held[i] || held[j] ? i == j : matrix[i * n + j];
            for (int k = 0; k < j; k++) sum -= root[i * n + k] * root[j * n + k];
            if (i == j && !(sum > 0)) return 1;
            root[i * n + j] = i == j ? sqrt(sum) : sum / root[j * n + j];
        }
        if (held[i]) move[i] = 0;
        for (int k = 0; k < i; k++) move[i] -= root[i * n + k] * move[k];
        move[i] /= root[i * n + i];
    }
    for (int i = n - 1; i >= 0; i--) {
        move[i] /= root[i * n + i];
        for (int k = 0; k < i; k++) move[k] -= root[i * n + k] * move[i];
    }
    return 0;
}

static void downhill(const double *matrix, const double *gradient, const double *step, int n, double *out) {
    for (int i = 0; i < n; i++) {
        out[i] = -gradient[i];
        for (int k = 0; k < n; k++) out[i] -= matrix[i * n + k] * step[k];
    }
}

/* `given` has the gradient, and the lower and upper bounds. Not zero if no step was found. */
EXPORT int bounded_step(const double *matrix, const double *given, double *result, int n) {
    const double *gradient = given, *low = given + n, *high = low + n;
    double *root = calloc((size_t)n * (n + 3), sizeof(double));
    if (!root) return 1;
    double *move = root + n * n, *step = move + n;
    char *held = (char *)(step + n);
    int failed = 0;
    for (int i = 0; i < n; i++) held[i] = (low[i] >= 0 && gradient[i] > 0) || (high[i] <= 0 && gradient[i] < 0);
    for (int round = 0; round < 4 * n; round++) {
        downhill(matrix, gradient, step, n, move);
        if ((failed = newton(matrix, held, n, root, move))) break;
        int first = -1, freed = -1;
        double share = 1, most = 1e-4;
        for (int i = 0; i < n; i++) {
            double own = ((move[i] < 0 ? low[i] : high[i]) - step[i]) / move[i];
            if (move[i] != 0 && own < share) share = own, first = i;
        }
        for (int i = 0; i < n; i++) step[i] += fmax(share, 0) * move[i];
        if (first >= 0) {
            held[first] = 1;
            continue;
        }
        downhill(matrix, gradient, step, n, move);
        for (int i = 0; i < n; i++) {
            double inward = (step[i] - low[i] < high[i] - step[i] ? move[i] : -move[i]) / sqrt(matrix[i * n + i]);
            if (held[i] && inward > most) most = inward, freed = i;
        }
        if (freed < 0) break;
        held[freed] = 0;
    }
    for (int i = 0; i < n && !failed; i++) result[i] = fmin(fmax(step[i], low[i]), high[i]);
    free(root);
    return failed;
}

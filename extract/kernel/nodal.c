/* Small sparse complex systems at many frequencies, by Gauss's elimination with row pivots. */
#include "lanes.h"

typedef struct { double re, im; } Complex;

/* The matrices have `data` (frequencies, terms) at these rows and columns. `given` (size, sources)
 * is real and the same for all. Returns how many frequencies were solved before a singular one.
 */
EXPORT int solve_nodal(const int64_t *rows, const int64_t *columns, const Complex *data, int terms,
                       int frequencies, int size, const double *given, int sources, Complex *out) {
    int width = size + sources, solved = 0;
    Complex *whole = malloc((size_t)size * width * sizeof(Complex) + size * sizeof(Complex *) + width * sizeof(int));
    if (!whole) return 0;
    Complex **row = (Complex **)(whole + (size_t)size * width);
    int *filled = (int *)(row + size);
    for (; solved < frequencies; solved++, data += terms, out += (size_t)size * sources) {
        memset(whole, 0, (size_t)size * width * sizeof(Complex));
        for (int i = 0; i < size; i++) {
            row[i] = whole + i * width;
            for (int k = 0; k < sources; k++) row[i][size + k].re = given[i * sources + k];
        }
        for (int k = 0; k < terms; k++) row[rows[k]][columns[k]] = data[k];
        for (int k = 0; k < size; k++) {
            int best = -1, count = 0;
            double most = 0;
            for (int i = k; i < size; i++) {
                double own = fabs(row[i][k].re) + fabs(row[i][k].im);
                if (own > most) most = own, best = i;
            }
            if (best < 0) return free(whole), solved;
            Complex *pivot = row[best], p = {pivot[k].re / most, pivot[k].im / most};
            double norm = most * (p.re * p.re + p.im * p.im);
            p = (Complex){p.re / norm, -p.im / norm};
            row[best] = row[k], row[k] = pivot;
            for (int j = k + 1; j < width; j++) {
                Complex x = pivot[j];
                if (x.re == 0 && x.im == 0) continue;
                pivot[j] = (Complex){x.re * p.re - x.im * p.im, x.re * p.im + x.im * p.re};
                filled[count++] = j;
            }
            for (int i = k + 1; i < size; i++) {
                Complex f = row[i][k];
                for (int n = 0; n < count && (f.re != 0 || f.im != 0); n++) {
                    Complex x = pivot[filled[n]], *to = &row[i][filled[n]];
                    to->re -= f.re * x.re - f.im * x.im, to->im -= f.re * x.im + f.im * x.re;
                }
            }
        }
        for (int k = size - 1; k >= 0; k--) {
            Complex *to = out + k * sources;
            memcpy(to, row[k] + size, sources * sizeof(Complex));
            for (int j = k + 1; j < size; j++) {
                Complex f = row[k][j], *x = out + j * sources;
                for (int n = 0; n < sources && (f.re != 0 || f.im != 0); n++)
                    to[n].re -= f.re * x[n].re - f.im * x[n].im, to[n].im -= f.re * x[n].im + f.im * x[n].re;
            }
        }
    }
    free(whole);
    return solved;
}

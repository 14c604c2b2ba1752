/* What the kernel's files share: exp and log with no branch or table, so that a compiler can work
 * on several numbers at once. The C library's take one at a time. These are good to 1e-15.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
/* The loader picks the widest vectors that the processor has. All give the same digits. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDEST
#endif
#define INLINE static inline __attribute__((always_inline))

enum { LANES = 8 };
/* ln 2 in two parts, of which the first times any exponent is exact. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to a whole number, which then stands in the lowest bits. */
#define ROUNDER 0x1.8p52

INLINE double chosen(int test, double yes, double no) { return test ? yes : no; }
INLINE uint64_t bits_of(double x) { uint64_t bits; memcpy(&bits, &x, sizeof x); return bits; }
INLINE double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, sizeof x); return x; }
INLINE double two_to(double whole) { return from_bits((bits_of(whole + ROUNDER) + 1023) << 52); }

/* With x = k ln 2 + r, exp(x) = 2^k (1 + p), where p is Taylor's series of expm1(r). 2^k comes as
 * two factors, so that it overflows and underflows only where the result does.
 */
INLINE double reduced(double x, double *first, double *second) {
    x = chosen(x > 710.0, 710.0, chosen(x < -746.0, -746.0, x));
    double k = x * 1.4426950408889634 + ROUNDER - ROUNDER, half = 0.5 * k + ROUNDER - ROUNDER;
    double r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = 1 / 2.0 + r * (1 / 6.0) + r2 * (1 / 24.0 + r * (1 / 120.0));
    double middle = 1 / 720.0 + r * (1 / 5040.0) + r2 * (1 / 40320.0 + r * (1 / 362880.0));
    double high = 1 / 3628800.0 + r * (1 / 39916800.0) + r2 * (1 / 479001600.0 + r * (1 / 6227020800.0));
    *first = two_to(half), *second = two_to(k - half);
    return r + r2 * (low + r4 * (middle + r4 * high));
}

INLINE double lane_exp(double x) {
    double first, second, p = reduced(x, &first, &second);
    return (1 + p) * first * second;
}

INLINE double lane_expm1(double x) {
    double first, second, p = reduced(x, &first, &second), whole = first * second;
    return chosen(x > 700.0, (1 + p) * first * second, whole * p + (whole - 1));
}

/* With x = 2^k m and m near 1, ln x = k ln 2 + 2 atanh(s), where s = (m - 1)/(m + 1). */
INLINE double lane_log(double x) {
    double tiny = chosen(x < 0x1p-1000, 100.0, 0.0), y = x * chosen(x < 0x1p-1000, 0x1p100, 1.0);
    uint64_t exponent = (bits_of(y) + (bits_of(1.0) - bits_of(0.7071067811865476))) >> 52;
    double k = from_bits(bits_of(ROUNDER) + exponent) - (ROUNDER + 1023) - tiny;
    double m = from_bits(bits_of(y) - ((exponent - 1023) << 52));
    double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = 2 / 3.0 + z * (2 / 5.0) + z2 * (2 / 7.0 + z * (2 / 9.0));
    double high = 2 / 11.0 + z * (2 / 13.0) + z2 * (2 / 15.0 + z * (2 / 17.0));
    double series = low + z4 * (high + z4 * (2 / 19.0 + z * (2 / 21.0)));
    double value = k * LN2_HIGH + (2 * s + (s * z * series + k * LN2_LOW));
    return chosen(x > 0, chosen(x < INFINITY, value, x), chosen(x == 0, -INFINITY, NAN));
}

/* The second term puts back what was rounded off in 1 + x. */
INLINE double lane_log1p(double x) {
    double u = 1 + x, lost = (x - (u - 1)) / u;
    return lane_log(u) + chosen(fabs(lost) < 1, lost, 0.0);
}

INLINE double lane_tanh(double x) {
    double e = lane_expm1(-2 * fabs(x));
    return copysign(e / (e + 2), x);
}

/* A Fourier transform with a row in each vector lane, so no row's result depends on another.
 *
 * NumPy's plans afresh at each call, has no vectors wider than four, and needs passes of its own
 * for padding, weights and powers. For an epoch it takes about five times as long. */
#include "rows.h"

#include <stdlib.h>
#include <string.h>

#define UNROLLED _Pragma("GCC unroll 8")

typedef float Floats __attribute__((vector_size(4 * LANES)));

typedef struct {
    Floats re, im;
} Complex;

/* The transform of 2 to 5 values, in place. `roots[k * step]` is the k-th root of that order. */
INLINE void butterfly(Complex *a, int radix, const float *roots, ptrdiff_t step)
{
    if (radix % 2 == 0) {
        const int half = radix / 2;
        Complex sum[2], gap[2];
        for (int i = 0; i < half; i++) {
            sum[i] = (Complex){a[i].re + a[i + half].re, a[i].im + a[i + half].im};
            gap[i] = (Complex){a[i].re - a[i + half].re, a[i].im - a[i + half].im};
        }
        if (radix == 2) {
            a[0] = sum[0], a[1] = gap[0];
            return;
        }
        a[0] = (Complex){sum[0].re + sum[1].re, sum[0].im + sum[1].im};
        a[1] = (Complex){gap[0].re + gap[1].im, gap[0].im - gap[1].re};
        a[2] = (Complex){sum[0].re - sum[1].re, sum[0].im - sum[1].im};
        a[3] = (Complex){gap[0].re - gap[1].im, gap[0].im + gap[1].re};
        return;
    }
    /* Opposite values share a cosine, and their sines differ only in sign. */
    const Complex first = a[0];
    Complex sum[3], gap[3];
    UNROLLED
    for (int i = 1; i <= radix / 2; i++) {
        sum[i] = (Complex){a[i].re + a[radix - i].re, a[i].im + a[radix - i].im};
        gap[i] = (Complex){a[i].re - a[radix - i].re, a[i].im - a[radix - i].im};
        a[0].re += sum[i].re, a[0].im += sum[i].im;
    }
    UNROLLED
    for (int k = 1; k <= radix / 2; k++) {
        Complex even = first, odd = {{0}, {0}};
        UNROLLED
        for (int i = 1; i <= radix / 2; i++) {
            const float *root = roots + i * k % radix * step;
            even.re += sum[i].re * root[0], even.im += sum[i].im * root[0];
            odd.re += gap[i].re * root[1], odd.im += gap[i].im * root[1];
        }
        a[k] = (Complex){even.re - odd.im, even.im + odd.re};
        a[radix - k] = (Complex){even.re + odd.im, even.im - odd.re};
    }
}

/* Split each transform of `n` among the `total` values of z into `radix` shorter ones. */
INLINE void split(Complex *restrict z, ptrdiff_t total, ptrdiff_t n, int radix,
                  const Transform *transform)
{
    const float *restrict roots = transform->roots;
    const ptrdiff_t m = n / radix, step = 2 * (transform->length / n);
    for (Complex *part = z; part < z + total; part += n)
        for (ptrdiff_t j = 0; j < m; j++) {
            Complex a[5];
            UNROLLED
            for (int r = 0; r < radix; r++)
                a[r].re = part[j + r * m].re, a[r].im = part[j + r * m].im;
            butterfly(a, radix, roots, m * step);
            UNROLLED
            for (int r = 0; r < radix; r++) {
                const float *root = roots + j * r * step;
                Complex *own = part + j + r * m;
                own->re = r && m > 1 ? a[r].re * root[0] - a[r].im * root[1] : a[r].re;
                own->im = r && m > 1 ? a[r].re * root[1] + a[r].im * root[0] : a[r].im;
            }
        }
}

static int radix_of(ptrdiff_t n)
{
    return n % 4 == 0 ? 4 : n % 2 == 0 ? 2 : n % 3 == 0 ? 3 : 5;
}

/* Decimation in frequency. A long transform is finished part by part, to stay in the cache. */
VECTORISED static void fourier(Complex *z, ptrdiff_t total, const Transform *transform)
{
    for (ptrdiff_t n = total; n > 1; n /= radix_of(n)) {
        if (n < total && total * sizeof *z > 24 * 1024) {
            for (Complex *part = z; part < z + total; part += n)
                fourier(part, n, transform);
            return;
        }
        switch (radix_of(n)) { /* so that each is compiled for its own constant */
        case 2: split(z, total, n, 2, transform); break;
        case 3: split(z, total, n, 3, transform); break;
        case 4: split(z, total, n, 4, transform); break;
        default: split(z, total, n, 5, transform);
        }
    }
}

ptrdiff_t place_of_bin(ptrdiff_t bin, ptrdiff_t length)
{
    ptrdiff_t place = 0;
    for (int radix; length > 1; bin /= radix) {
        length /= radix = radix_of(length);
        place += bin % radix * length;
    }
    return place;
}

VECTORISED bool transform_rows(const Transform *transform, const float *rows, ptrdiff_t n_rows,
                               float *out)
{
    const size_t size = (size_t)transform->length * sizeof(Complex);
    const ptrdiff_t n_inputs = transform->n_inputs, n_outputs = transform->n_outputs;
    const Tap *inputs = transform->inputs, *outputs = transform->outputs;
    const bool power = transform->power;
    Complex *z = aligned_alloc(sizeof *z, size);
    if (!z)
        return false;
    for (ptrdiff_t first = 0; first < n_rows; first += LANES) {
        const float *from[LANES];
        float *to[LANES];
        for (int lane = 0; lane < LANES; lane++) { /* spare lanes repeat the last row */
            from[lane] = rows + LESSER(first + lane, n_rows - 1) * n_inputs;
            to[lane] = out + LESSER(first + lane, n_rows - 1) * n_outputs;
        }
        memset(z, 0, size);
        for (ptrdiff_t i = 0; i < n_inputs; i++) {
            const Tap tap = inputs[i];
            Floats x = {0};
            UNROLLED
            for (int lane = 0; lane < LANES; lane++)
                x[lane] = from[lane][i];
            z[tap.place].re += x * tap.re, z[tap.place].im += x * tap.im;
        }
        fourier(z, transform->length, transform);
        for (ptrdiff_t i = 0; i < n_outputs; i++) {
            const Tap p = outputs[2 * i], q = outputs[2 * i + 1];
            const Complex *a = z + p.place, *b = z + q.place;
            Floats y = a->re * p.re - a->im * p.im + b->re * q.re + b->im * q.im;
            if (power) {
                const Floats im = a->re * p.im + a->im * p.re + b->re * q.im - b->im * q.re;
                y = y * y + im * im;
            }
            UNROLLED
            for (int lane = 0; lane < LANES; lane++)
                to[lane][i] = y[lane];
        }
    }
    free(z);
    return true;
}

/* Fourier transforms for any width of vector, with a row in each lane. See loops_rows.h. */
#include <string.h>

#include "loops.h"

typedef struct {
    Floats real, imag;
} Complexes;

INLINE Complexes sum_of(Complexes a, Complexes b)
{
    return (Complexes){a.real + b.real, a.imag + b.imag};
}

INLINE Complexes difference(Complexes a, Complexes b)
{
    return (Complexes){a.real - b.real, a.imag - b.imag};
}

INLINE Complexes scaled(Complexes a, float factor)
{
    return (Complexes){a.real * splat(factor), a.imag * splat(factor)};
}

INLINE Complexes product(Complexes a, EadComplex b)
{
    const Floats real = splat(b.real), imag = splat(b.imag);
    return (Complexes){a.real * real - a.imag * imag, a.real * imag + a.imag * real};
}

/* The two mirrored bins of a small transform: even - i odd, and even + i odd. */
INLINE void mirrored(Complexes even, Complexes odd, Complexes *lower, Complexes *upper)
{
    *lower = (Complexes){even.real + odd.imag, even.imag - odd.real};
    *upper = (Complexes){even.real - odd.imag, even.imag + odd.real};
}

/* The Fourier transform of 2 to 5 values, in place. */
INLINE void butterfly(Complexes *x, int radix)
{
    const Complexes first = x[0];
    const Complexes outer = sum_of(x[1], x[radix - 1]), across = difference(x[1], x[radix - 1]);
    if (radix == 2) {
        x[0] = sum_of(first, x[1]);
        x[1] = difference(first, x[1]);
    } else if (radix == 3) {
        x[0] = sum_of(first, outer);
        mirrored(sum_of(first, scaled(outer, -0.5F)), scaled(across, 0.8660254038F), &x[1], &x[2]);
    } else if (radix == 4) {
        const Complexes ends = sum_of(first, x[2]);
        mirrored(difference(first, x[2]), across, &x[1], &x[3]);
        x[0] = sum_of(ends, outer);
        x[2] = difference(ends, outer);
    } else {
        const float cos1 = 0.3090169944F, cos2 = -0.8090169944F; /* of one and two fifths */
        const float sin1 = 0.9510565163F, sin2 = 0.5877852523F;
        const Complexes inner = sum_of(x[2], x[3]), within = difference(x[2], x[3]);
        x[0] = sum_of(sum_of(first, outer), inner);
        mirrored(sum_of(sum_of(first, scaled(outer, cos1)), scaled(inner, cos2)),
                 sum_of(scaled(across, sin1), scaled(within, sin2)), &x[1], &x[4]);
        mirrored(sum_of(sum_of(first, scaled(outer, cos2)), scaled(inner, cos1)),
                 difference(scaled(across, sin2), scaled(within, sin1)), &x[2], &x[3]);
    }
}

/* One butterfly on values `gap` apart. With `turns`, its bin q is then turned by turns[q]. */
INLINE void split_one(Complexes *values, ptrdiff_t gap, int radix, const EadComplex *turns)
{
    Complexes x[5];
    for (int q = 0; q < radix; q++)
        x[q] = values[q * gap];
    butterfly(x, radix);
    values[0] = x[0];
    for (int q = 1; q < radix; q++)
        values[q * gap] = turns ? product(x[q], turns[q]) : x[q];
}

/* Split each transform of `length` into `radix` shorter ones, by decimation in frequency. Only its
 * first `n_filled` places hold anything but 0. */
INLINE void split(const EadTransform *plan, Complexes *values, ptrdiff_t length, int radix,
                  ptrdiff_t n_filled)
{
    const ptrdiff_t size = plan->size, gap = length / radix, n_blocks = size / length;
    const EadComplex *roots = plan->roots;
    for (ptrdiff_t first = 0; first < size; first += length)
        split_one(values + first, gap, radix, NULL);
    for (ptrdiff_t i = 1; i < gap && i < n_filled; i++) {
        EadComplex turns[5];
        for (int q = 1; q < radix; q++)
            turns[q] = roots[q * i * n_blocks];
        if (i + gap < n_filled) {
            for (ptrdiff_t first = i; first < size; first += length)
                split_one(values + first, gap, radix, turns);
            continue;
        }
        for (ptrdiff_t first = i; first < size; first += length) {
            const Complexes alone = values[first];
            for (int q = 1; q < radix; q++)
                values[first + q * gap] = product(alone, turns[q]);
        }
    }
}

/* In place. The bins end in digit-reversed order, which the taps allow for. */
TARGET static void fourier(const EadTransform *plan, Complexes *values, ptrdiff_t n_filled)
{
    ptrdiff_t length = plan->size;
    for (int pass = 0; pass < plan->n_passes; length /= plan->radices[pass++]) {
        if (plan->radices[pass] == 2)
            split(plan, values, length, 2, n_filled);
        else if (plan->radices[pass] == 3)
            split(plan, values, length, 3, n_filled);
        else if (plan->radices[pass] == 4)
            split(plan, values, length, 4, n_filled);
        else
            split(plan, values, length, 5, n_filled);
    }
}

/* The rows for the lanes. Spare lanes repeat the last row, and so give the same answer. */
INLINE void find_rows(const EadRows *rows, ptrdiff_t first, float *found[LANES])
{
    for (ptrdiff_t row = first; row < first + LANES; row++)
        found[row - first] =
            rows->values + (row < rows->n_rows ? row : rows->n_rows - 1) * rows->stride;
}

INLINE void place(const EadTransform *plan, int n_taps, float *const rows[LANES], Floats *slots)
{
    const ptrdiff_t n = plan->n_inputs;
    const EadInputTap *tap = plan->inputs;
    EACH_VECTOR(n, {
        Floats tile[LANES];
        for (int lane = 0; lane < LANES; lane++)
            tile[lane] = load_some(rows[lane] + t, count);
        transpose(tile);
        for (ptrdiff_t i = 0; i < count; i++)
            for (int k = 0; k < n_taps; k++, tap++)
                slots[tap->slot] += tile[i] * splat(tap->weight);
    });
}

INLINE Floats output(const Complexes *values, const EadTap *tap, int n_taps, bool is_power)
{
    Complexes bin = product(values[tap[0].place], tap[0].weight);
    if (n_taps == 2) {
        const Complexes other = values[tap[1].place];
        const Floats real = splat(tap[1].weight.real), imag = splat(tap[1].weight.imag);
        bin.real = bin.real + other.real * real + other.imag * imag;
        bin.imag = bin.imag + other.real * imag - other.imag * real;
    }
    return is_power ? bin.real * bin.real + bin.imag * bin.imag : bin.real;
}

INLINE void gather(const EadTransform *plan, int n_taps, bool is_power, const Complexes *values,
                   float *const rows[LANES])
{
    const ptrdiff_t n = plan->n_outputs;
    const EadTap *taps = plan->outputs;
    EACH_VECTOR(n, {
        Floats tile[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++)
            tile[i] =
                i < count ? output(values, taps + (t + i) * n_taps, n_taps, is_power) : splat(0);
        transpose(tile);
        for (int lane = 0; lane < LANES; lane++)
            store_some(rows[lane] + t, count, tile[lane]);
    });
}

TARGET static void transform(const EadTransform *plan, const EadRows *in, const EadRows *out,
                             void *scratch)
{
    for (ptrdiff_t first = 0; first < in->n_rows; first += LANES) {
        float *rows[LANES];
        Complexes *values = memset(scratch, 0, (size_t)plan->size * sizeof *values);
        find_rows(in, first, rows);
        if (plan->taps_per_input == 1)
            place(plan, 1, rows, scratch);
        else
            place(plan, plan->taps_per_input, rows, scratch);
        fourier(plan, values, plan->n_filled);
        if (plan->middle) {
            for (ptrdiff_t i = 0; i < plan->size; i++)
                values[plan->size + i] =
                    product(values[plan->middle[i].place], plan->middle[i].weight);
            values += plan->size;
            fourier(plan, values, plan->size);
        }
        find_rows(out, first, rows);
        if (plan->taps_per_output == 1)
            gather(plan, 1, plan->is_power, values, rows);
        else if (plan->is_power)
            gather(plan, 2, true, values, rows);
        else
            gather(plan, 2, false, values, rows);
    }
}

/* Rows, ranks and logarithms. */
#include <math.h>
#include <string.h>

#include "dsp.h"

float *ead_row(const EadRows *rows, ptrdiff_t row)
{
    return rows->values + row * rows->stride;
}

EadRows ead_some_rows(const EadRows *rows, ptrdiff_t first, ptrdiff_t n_rows)
{
    const ptrdiff_t left = rows->n_rows - first;
    return (EadRows){ead_row(rows, first), n_rows < left ? n_rows : left, rows->n_columns,
                     rows->stride};
}

void ead_add_row(const EadLoops *loops, float weight, const float *row, ptrdiff_t n, float *sum)
{
    loops->add_mix(&weight, &(EadRows){(float *)row, 1, n, n}, sum);
}

/* Hoare's selection. A NaN stops both scans, so they stay inside the array. */
float ead_select(float *values, ptrdiff_t n, ptrdiff_t rank)
{
    for (ptrdiff_t first = 0, last = n - 1; first < last;) {
        const float pivot = values[rank];
        ptrdiff_t left = first, right = last;
        while (left <= right) {
            while (values[left] < pivot)
                left++;
            while (pivot < values[right])
                right--;
            if (left <= right) {
                const float moved = values[left];
                values[left++] = values[right];
                values[right--] = moved;
            }
        }
        first = right < rank ? left : first;
        last = rank < left ? right : last;
    }
    return values[rank];
}

float ead_median(float *values, ptrdiff_t n)
{
    const float lower = ead_select(values, n, (n - 1) / 2);
    return (lower + ead_select(values, n, n / 2)) / 2;
}

/* One logarithm serves them all: the exponents are added, and the fractions multiplied. */
float ead_mean_log(const float *values, ptrdiff_t n, ptrdiff_t stride, float tiny)
{
    enum { FRACTION_BITS = 23, BIAS = 127, SAFE_FACTORS = 100 };
    const float log_2 = 0.6931471806F;
    float sum = 0;
    for (ptrdiff_t first = 0; first < n; first += SAFE_FACTORS) {
        float product = 1;
        int32_t exponents = 0;
        for (ptrdiff_t i = first; i < n && i < first + SAFE_FACTORS; i++) {
            float value = values[i * stride] + tiny;
            uint32_t bits = 0;
            memcpy(&bits, &value, sizeof bits);
            exponents += (int32_t)(bits >> FRACTION_BITS) - BIAS;
            bits = (bits & ((1U << FRACTION_BITS) - 1)) | (uint32_t)BIAS << FRACTION_BITS;
            memcpy(&value, &bits, sizeof value);
            product *= value;
        }
        sum += logf(product) + (float)exponents * log_2;
    }
    return sum / (float)n;
}

/* Extremes and medians, in loops that the compiler vectorises. */
#include "rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { COLUMNS = 64 }; /* sorted side by side */

/* Swaps a float's bits for an integer of the same order, or back. NaNs lie beyond the infinities,
 * and integers spare the compiler the care for them that keeps it from vectorising. */
INLINE int32_t flipped(int32_t bits)
{
    return bits ^ ((bits >> 31) & INT32_MAX);
}

INLINE int32_t rank_of(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return flipped(bits);
}

INLINE float value_of(int32_t rank)
{
    const int32_t bits = flipped(rank);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

VECTORISED void survey_row(const double *row, ptrdiff_t n_times, ptrdiff_t piece, float *centred,
                           float findings[N_FINDINGS])
{
    const double first = row[0];
    int32_t least = INT32_MAX, most = INT32_MIN, at_extreme = 0;
    for (ptrdiff_t t = 0; t < n_times; t++) {
        const int32_t rank = rank_of(centred[t] = (float)(row[t] - first));
        least = LESSER(least, rank);
        most = GREATER(most, rank);
    }
    float lowest = value_of(least), highest = value_of(most);
    if (isnan(lowest) || isnan(highest))
        lowest = highest = NAN;
    for (ptrdiff_t t = 0; t < n_times; t++)
        at_extreme += (centred[t] == lowest) | (centred[t] == highest);
    bool stuck = false;
    for (ptrdiff_t start = 0; start <= n_times - piece && !stuck; start += piece) {
        ptrdiff_t n_same = 0;
        while (n_same < piece && centred[start + n_same] == centred[start])
            n_same++;
        stuck = n_same == piece;
    }
    findings[LOWEST] = lowest;
    findings[HIGHEST] = highest;
    findings[AT_EXTREME] = (float)at_extreme;
    findings[STUCK] = stuck;
}

INLINE void order(int32_t *restrict lower, int32_t *restrict upper)
{
    for (int c = 0; c < COLUMNS; c++) {
        const int32_t a = lower[c], b = upper[c];
        lower[c] = LESSER(a, b);
        upper[c] = GREATER(a, b);
    }
}

/* Batcher's odd-even merge sort compares the same rows whatever they hold. */
INLINE void sort_columns(int32_t (*rows)[COLUMNS], ptrdiff_t n)
{
    for (ptrdiff_t sorted = 1; sorted < n; sorted *= 2)
        for (ptrdiff_t gap = sorted; gap > 0; gap /= 2)
            for (ptrdiff_t first = gap & (sorted - 1); first + gap < n; first += 2 * gap)
                for (ptrdiff_t i = first; i < first + gap && i + gap < n; i++)
                    if ((i ^ (i + gap)) < 2 * sorted) /* both lie in one merge */
                        order(rows[i], rows[i + gap]);
}

VECTORISED bool column_medians(const float *matrix, ptrdiff_t n_rows, ptrdiff_t n_columns,
                               float *out)
{
    int32_t(*ranks)[COLUMNS] = calloc((size_t)n_rows, sizeof *ranks);
    if (!ranks)
        return false;
    for (ptrdiff_t first = 0; first < n_columns; first += COLUMNS) {
        const ptrdiff_t width = LESSER(n_columns - first, COLUMNS);
        for (ptrdiff_t row = 0; row < n_rows; row++)
            for (ptrdiff_t c = 0; c < width; c++)
                ranks[row][c] = rank_of(matrix[row * n_columns + first + c]);
        sort_columns(ranks, n_rows);
        const int32_t *below = ranks[(n_rows - 1) / 2], *above = ranks[n_rows / 2];
        for (ptrdiff_t c = 0; c < width; c++)
            out[first + c] = (value_of(below[c]) + value_of(above[c])) / 2;
    }
    free(ranks);
    return true;
}

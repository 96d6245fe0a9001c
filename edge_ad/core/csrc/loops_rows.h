/* The loops over rows, for any width of vector.
 *
 * The file for an instruction set defines LANES, TARGET, INLINE, the type Floats and a few
 * operations on it. It then includes this and loops_fourier.h, and makes its table of ALL_LOOPS.
 */
#include <string.h>

#include "loops.h"

/* Standardised inputs stop here, as in training. */
#define CLIP 5.0F

/* The first `n` values, or a whole vector if there are enough, with 0 in the other lanes. */
INLINE Floats load_some(const float *values, ptrdiff_t n)
{
    if (n >= LANES)
        return load(values);
    float lanes[LANES] = {0};
    for (int i = 0; i < LANES; i++)
        if (i < n)
            lanes[i] = values[i];
    return load(lanes);
}

INLINE void store_some(float *values, ptrdiff_t n, Floats vector)
{
    if (n >= LANES) {
        store(values, vector);
        return;
    }
    float lanes[LANES];
    store(lanes, vector);
    for (int i = 0; i < LANES; i++)
        if (i < n)
            values[i] = lanes[i];
}

/* Run the statements for each vector of `n` values, with `t` as its start and `count` as its number
 * of values. They are compiled twice, so that whole vectors need no test. */
#define EACH_VECTOR(n, ...)                    \
    do {                                       \
        ptrdiff_t t = 0;                       \
        for (; t + LANES <= (n); t += LANES) { \
            const ptrdiff_t count = LANES;     \
            __VA_ARGS__                        \
        }                                      \
        if (t < (n)) {                         \
            const ptrdiff_t count = (n)-t;     \
            __VA_ARGS__                        \
        }                                      \
    } while (0)

INLINE float largest(Floats vector)
{
    float lanes[LANES];
    store(lanes, vector);
    for (int i = 1; i < LANES; i++)
        lanes[0] = lanes[i] > lanes[0] ? lanes[i] : lanes[0];
    return lanes[0];
}

TARGET static void centre(const double *restrict values, ptrdiff_t n, double origin,
                          float *restrict out)
{
    for (ptrdiff_t t = 0; t < n; t++)
        out[t] = (float)(values[t] - origin);
}

TARGET static EadRange range(const float *row, ptrdiff_t n)
{
    const Floats zero = splat(0);
    Floats lowest = zero, highest = zero, spoiled = zero;
    EACH_VECTOR(n, {
        const Floats values = load_some(row + t, count);
        lowest = lesser(values, lowest);
        highest = greater(values, highest);
        spoiled += values * zero; /* NaN, if a value is NaN or infinite */
    });
    return (EadRange){-largest(-lowest), largest(highest), total(spoiled) == 0};
}

TARGET static float count_outside(const float *row, ptrdiff_t n, float low, float high)
{
    Floats counts = splat(0);
    ptrdiff_t t = 0;
    for (; t + LANES <= n; t += LANES)
        counts += ones_outside(load(row + t), splat(low), splat(high));
    float count = total(counts);
    for (; t < n; t++)
        count += (float)(row[t] <= low || row[t] >= high);
    return count;
}

/* Independent sums that a loop keeps, so that none waits for its last addition. */
enum { SUMS = 4 };

TARGET static float dot(const float *first, const float *second, ptrdiff_t n)
{
    Floats sums[SUMS] = {splat(0), splat(0), splat(0), splat(0)};
    for (; n >= SUMS * LANES; n -= SUMS * LANES, first += SUMS * LANES, second += SUMS * LANES)
        for (int i = 0; i < SUMS; i++)
            sums[i] += load(first + i * LANES) * load(second + i * LANES);
    EACH_VECTOR(n, { sums[0] += load_some(first + t, count) * load_some(second + t, count); });
    return total((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

INLINE void add_some_dots(const float *row, const float *others, const EadRows *rows, int n_others,
                          float *out)
{
    const ptrdiff_t n = rows->n_columns, stride = rows->stride;
    Floats sums[2 * SUMS];
    for (int i = 0; i < n_others; i++)
        sums[i] = splat(0);
    EACH_VECTOR(n, {
        const Floats values = load_some(row + t, count);
        for (int i = 0; i < n_others; i++)
            sums[i] += values * load_some(others + i * stride + t, count);
    });
    for (int i = 0; i < n_others; i++)
        out[i] += total(sums[i]);
}

TARGET static void add_dots(const float *row, const EadRows *rows, float *sums)
{
    ptrdiff_t i = 0;
    for (; i + 2 * SUMS <= rows->n_rows; i += 2 * SUMS)
        add_some_dots(row, rows->values + i * rows->stride, rows, 2 * SUMS, sums + i);
    for (; i + SUMS <= rows->n_rows; i += SUMS)
        add_some_dots(row, rows->values + i * rows->stride, rows, SUMS, sums + i);
    for (; i < rows->n_rows; i++)
        sums[i] += dot(row, rows->values + i * rows->stride, rows->n_columns);
}

TARGET static void add_mix(const float *weights, const EadRows *rows, float *sum)
{
    enum { TILE = 2 * SUMS };
    const ptrdiff_t n_rows = rows->n_rows, stride = rows->stride;
    const float *values = rows->values;
    ptrdiff_t n = rows->n_columns;
    for (; n >= TILE * LANES; n -= TILE * LANES, values += TILE * LANES, sum += TILE * LANES) {
        Floats sums[TILE];
        for (int i = 0; i < TILE; i++)
            sums[i] = load(sum + i * LANES);
        for (ptrdiff_t row = 0; row < n_rows; row++)
            for (int i = 0; i < TILE; i++)
                sums[i] += splat(weights[row]) * load(values + row * stride + i * LANES);
        for (int i = 0; i < TILE; i++)
            store(sum + i * LANES, sums[i]);
    }
    EACH_VECTOR(n, {
        Floats own = load_some(sum + t, count);
        for (ptrdiff_t row = 0; row < n_rows; row++)
            own += splat(weights[row]) * load_some(values + row * stride + t, count);
        store_some(sum + t, count, own);
    });
}

typedef Floats MedianRow[EAD_MEDIAN_VECTORS];

INLINE void order(Floats *restrict lower, Floats *restrict upper)
{
    for (int i = 0; i < EAD_MEDIAN_VECTORS; i++) {
        const Floats first = lower[i], second = upper[i];
        lower[i] = lesser(first, second);
        upper[i] = greater(first, second);
    }
}

/* Batcher's odd-even merge sort compares the same rows whatever they hold. */
INLINE void sort_columns(MedianRow *rows, ptrdiff_t n)
{
    for (ptrdiff_t sorted = 1; sorted < n; sorted *= 2)
        for (ptrdiff_t gap = sorted; gap > 0; gap /= 2)
            for (ptrdiff_t first = gap & (sorted - 1); first + gap < n; first += 2 * gap)
                for (ptrdiff_t i = first; i < first + gap && i + gap < n; i++)
                    if ((i ^ (i + gap)) < 2 * sorted) /* both lie in one merge */
                        order(rows[i], rows[i + gap]);
}

TARGET static void medians(const float *const *rows, ptrdiff_t n_rows, ptrdiff_t n, float *out,
                           void *scratch)
{
    enum { WIDTH = EAD_MEDIAN_VECTORS * LANES };
    MedianRow *sorted = scratch;
    for (ptrdiff_t start = 0; start < n; start += WIDTH) {
        const size_t n_bytes = (size_t)(n - start < WIDTH ? n - start : WIDTH) * sizeof(float);
        for (ptrdiff_t row = 0; row < n_rows; row++) {
            if (n - start >= WIDTH) {
                for (int i = 0; i < EAD_MEDIAN_VECTORS; i++)
                    sorted[row][i] = load(rows[row] + start + i * LANES);
            } else {
                memcpy(memset(sorted[row], 0, sizeof *sorted), rows[row] + start, n_bytes);
            }
        }
        sort_columns(sorted, n_rows);
        for (int i = 0; i < EAD_MEDIAN_VECTORS; i++)
            sorted[0][i] = (sorted[(n_rows - 1) / 2][i] + sorted[n_rows / 2][i]) * splat(0.5F);
        memcpy(out + start, sorted[0], n_bytes);
    }
}

TARGET static EadSize deviation(const float *row, const float *middle, ptrdiff_t n)
{
    Floats energy = splat(0), highest = energy, lowest = energy;
    EACH_VECTOR(n, {
        const Floats apart = load_some(row + t, count) - load_some(middle + t, count);
        energy += apart * apart;
        highest = greater(apart, highest);
        lowest = lesser(apart, lowest);
    });
    return (EadSize){total(energy), largest(greater(highest, -lowest))};
}

TARGET static EadMoments step_moments(const float *row, ptrdiff_t n)
{
    Floats squares = splat(0), fourths = squares;
    EACH_VECTOR(n - 1, {
        const Floats step = load_some(row + t + 1, count) - load_some(row + t, count);
        const Floats square = step * step;
        squares += square;
        fourths += square * square;
    });
    return (EadMoments){total(squares), total(fourths)};
}

TARGET static void waves(const EadWaves *wanted, const EadRows *out)
{
    const EadWaves own = *wanted;
    float lanes[3][LANES];
    EadComplex leap = {1, 0};
    for (int i = 0; i < LANES; i++, leap = ead_times(leap, own.turn_step)) {
        const EadComplex turn = ead_times(own.first_turn, leap);
        lanes[0][i] = (float)i;
        lanes[1][i] = turn.real;
        lanes[2][i] = turn.imag;
    }
    Floats index = load(lanes[0]), cosine = load(lanes[1]), sine = load(lanes[2]);
    const ptrdiff_t n = out->n_columns, stride = out->stride;
    for (float *column = out->values, *end = column + n; column < end; column += LANES) {
        const Floats time = splat(own.first_time) + index * splat(own.time_step);
        Floats before = splat(0), envelope = splat(1);
        for (int k = 0; k < own.n_envelopes; k++) {
            store(column + k * stride, own.has_carrier ? envelope * cosine : envelope);
            if (own.has_carrier)
                store(column + (own.n_envelopes + k) * stride, envelope * sine);
            const Floats next = time * envelope - splat(own.recurrence[k]) * before;
            before = envelope;
            envelope = next;
        }
        const Floats turned = cosine * splat(leap.real) - sine * splat(leap.imag);
        sine = cosine * splat(leap.imag) + sine * splat(leap.real);
        cosine = turned;
        index += splat(LANES);
    }
}

/* A graph's input scale, and the steps between which both clipping and int8 keep a value. */
typedef struct {
    Floats step, zero, least, most;
} Steps;

INLINE Floats within(Floats values, Floats least, Floats most)
{
    return greater(lesser(values, most), least);
}

INLINE void store_steps(int8_t *out, ptrdiff_t count, Floats standard, const Steps *steps)
{
    int8_t lanes[LANES];
    round_into(count == LANES ? out : lanes,
               within(standard / steps->step + steps->zero, steps->least, steps->most));
    for (ptrdiff_t i = 0; count < LANES && i < count; i++)
        out[i] = lanes[i];
}

TARGET static void to_steps(const float *values, const EadScaling *wanted, int8_t *out)
{
    const EadScaling scaling = *wanted;
    Steps steps = {splat(scaling.step), splat(scaling.zero), splat(INT8_MIN), splat(INT8_MAX)};
    steps.most = within(splat(CLIP) / steps.step + steps.zero, steps.least, steps.most);
    steps.least = within(splat(-CLIP) / steps.step + steps.zero, steps.least, steps.most);
    if (scaling.run == 1) {
        EACH_VECTOR(scaling.n_runs, {
            const Floats apart =
                load_some(values + t, count) - load_some(scaling.centres + t, count);
            store_steps(out + t, count, apart / load_some(scaling.spreads + t, count), &steps);
        });
        return;
    }
    for (ptrdiff_t i = 0; i < scaling.n_runs; i++, values += scaling.run, out += scaling.run) {
        const Floats middle = splat(scaling.centres[i]), spread = splat(scaling.spreads[i]);
        EACH_VECTOR(scaling.run, {
            store_steps(out + t, count, (load_some(values + t, count) - middle) / spread, &steps);
        });
    }
}

#define ALL_LOOPS                                                                         \
    {                                                                                     \
        .lanes = LANES, .centre = centre, .range = range, .count_outside = count_outside, \
        .dot = dot, .add_dots = add_dots, .add_mix = add_mix, .medians = medians,         \
        .deviation = deviation, .step_moments = step_moments, .waves = waves,             \
        .transform = transform, .to_steps = to_steps,                                     \
    }

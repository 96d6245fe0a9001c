/* The arithmetic steps with AVX2. One instruction multiplies two inputs for eight channels. */
#include "network_steps.h"

#ifdef EAD_HAS_AVX2
#include <immintrin.h>
#include <string.h>

#include "network_tiles.h"

#define AVX2 __attribute__((target("avx2")))

enum { PAIR = 2, WIDE = 2 * EAD_BLOCK, MOST_SUMS = 8 };

/* What the rows of one or two blocks of channels share. Packing two vectors of sums interleaves
 * their halves, so of two blocks one vector has channels 0-3 and 8-11, the other 4-7 and 12-15. */
typedef struct {
    __m256i biases[2];
    __m256 scales[2];
    __m256i low, high;
} Channels;

/* Where the weights of one of WIDE channels go, among two vectors of pairs. */
static int32_t pair_of(int32_t channel)
{
    return PAIR * (channel % 4 + channel / EAD_BLOCK * 4 + channel / 4 % 2 * EAD_BLOCK);
}

AVX2 SPECIALISED __m256i load(const void *values)
{
    return _mm256_loadu_si256(values);
}

AVX2 SPECIALISED Channels channels_from(const EadStep *step, int32_t channel, int n_blocks)
{
    const int32_t *biases = step->filters.biases + channel;
    const float *scales = step->filters.scales + channel;
    const int upper = n_blocks == 2 ? EAD_BLOCK : 0;
    Channels channels = {.low = _mm256_set1_epi16(step->low),
                         .high = _mm256_set1_epi16(step->high)};
    for (int i = 0; i < 2; i++) {
        channels.biases[i] = _mm256_loadu2_m128i((const __m128i *)(biases + 4 * i + upper),
                                                 (const __m128i *)(biases + 4 * i));
        channels.scales[i] = _mm256_loadu2_m128(scales + 4 * i + upper, scales + 4 * i);
    }
    return channels;
}

AVX2 SPECIALISED __m256i scaled(__m256i sums, __m256 scales)
{
    return _mm256_cvtps_epi32(_mm256_mul_ps(_mm256_cvtepi32_ps(sums), scales));
}

AVX2 SPECIALISED __m256i rescaled(const Channels *channels, __m256i first, __m256i second)
{
    const __m256i values =
        _mm256_packs_epi32(scaled(first, channels->scales[0]), scaled(second, channels->scales[1]));
    return _mm256_min_epi16(_mm256_max_epi16(values, channels->low), channels->high);
}

/* The empty statement stops the compiler from regrouping sums, which makes it spill them. */
AVX2 SPECIALISED __m256i multiply_add(__m256i sums, __m256i pairs, __m256i weights)
{
    sums = _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, weights));
    __asm__("" : "+x"(sums));
    return sums;
}

/* For each two blocks (n_taps, 2, WIDE, PAIR), and for a last single one (n_taps, 2, 8, PAIR). */
static void pack_convolution(const EadStep *step, int16_t *packed)
{
    for (int32_t first = 0; first < step->n_channels; first += WIDE) {
        const int32_t width = step->n_channels - first < WIDE ? EAD_BLOCK : WIDE;
        for (int32_t tap = 0; tap < step->filters.n_taps; tap++, packed += width * EAD_QUAD)
            for (int32_t i = 0; i < width; i++) {
                const int8_t *quad =
                    step->filters.weights + (tap * step->n_channels + first + i) * EAD_QUAD;
                int16_t *pair = packed + (width == WIDE ? pair_of(i) : PAIR * i);
                for (int k = 0; k < EAD_QUAD; k++)
                    pair[k / PAIR * PAIR * width + k % PAIR] = (int16_t)quad[k];
            }
    }
}

typedef struct {
    int n_rows, n_blocks;
    bool pools;
} Tile;

typedef struct {
    Channels channels;
    const int16_t *weights;
    const uint32_t *taps, *end_of_taps;
} Filters;

AVX2 SPECIALISED void sum_tile(Tile tile, const Filters *filters, const int16_t *const *rows,
                               size_t shift, __m256i *sums)
{
    foreach (i, tile.n_rows * tile.n_blocks)
        sums[i] = filters->channels.biases[i % tile.n_blocks];
    const int16_t *weights = filters->weights;
    const uint32_t *tap = filters->taps;
    do {
        const size_t offset = shift + *tap;
        foreach (k, EAD_QUAD / PAIR) {
            const __m256i w[2] = {load(weights), load(weights + WIDE * (tile.n_blocks - 1))};
            weights += WIDE * tile.n_blocks;
            foreach (i, tile.n_rows * tile.n_blocks) {
                int32_t pair = 0;
                memcpy(&pair, rows[i / tile.n_blocks] + offset + PAIR * k, sizeof pair);
                sums[i] = multiply_add(sums[i], _mm256_set1_epi32(pair), w[i % tile.n_blocks]);
            }
        }
    } while (++tap < filters->end_of_taps);
}

AVX2 SPECIALISED void store_tile(Tile tile, const Channels *channels, const __m256i *sums,
                                 int16_t *target, size_t n_channels)
{
    foreach (i, (tile.n_rows * tile.n_blocks + 1) / 2) {
        const int row = i * 2 / tile.n_blocks;
        int16_t *values = target + (size_t)row * n_channels;
        if (tile.n_blocks == 2) {
            _mm256_storeu_si256((__m256i *)values,
                                rescaled(channels, sums[2 * row], sums[2 * row + 1]));
            continue;
        }
        const __m256i two_rows = _mm256_permute4x64_epi64(
            rescaled(channels, sums[row], sums[row + (tile.n_rows > 1)]), 0xD8);
        _mm_storeu_si128((__m128i *)values, _mm256_castsi256_si128(two_rows));
        if (tile.n_rows > 1)
            _mm_storeu_si128((__m128i *)(values + n_channels),
                             _mm256_extracti128_si256(two_rows, 1));
    }
}

/* As many whole tiles as there are from `row` on. Returns the next row. */
AVX2 SPECIALISED int32_t convolve_rows(Tile tile, const EadStep *given, int16_t *arena,
                                       int32_t channel, int32_t row)
{
    const EadStep step = *given; /* which no store can change */
    Filters filters = {
        .channels = channels_from(given, channel, tile.n_blocks),
        .weights = step.filters.packed + channel * step.filters.n_taps * EAD_QUAD,
        .taps = step.filters.taps,
        .end_of_taps = step.filters.taps + step.filters.n_taps,
    };
    if (tile.n_blocks == 1) {
        filters.channels.biases[0] = load(step.filters.biases + channel);
        filters.channels.scales[0] = _mm256_loadu_ps(step.filters.scales + channel);
        filters.channels.scales[1] = filters.channels.scales[0];
    }
    for (; row + tile.n_rows <= step.n_rows; row += tile.n_rows) {
        const int16_t *rows[MOST_SUMS];
        __m256i best[MOST_SUMS];
        foreach (i, tile.n_rows)
            rows[i] = arena + step.starts[row + i];
        sum_tile(tile, &filters, rows, 0, best);
        for (int32_t shift = 1; tile.pools && shift < step.n_shifts; shift++) {
            __m256i sums[MOST_SUMS];
            sum_tile(tile, &filters, rows, step.shifts[shift], sums);
            foreach (i, tile.n_rows * tile.n_blocks)
                best[i] = _mm256_max_epi32(best[i], sums[i]);
        }
        store_tile(tile, &filters.channels, best,
                   arena + step.target + row * step.n_channels + channel, (size_t)step.n_channels);
    }
    return row;
}

AVX2 SPECIALISED void convolve_blocks(const EadStep *step, int16_t *arena, int32_t channel,
                                      int n_blocks)
{
    const int n_rows = MOST_SUMS / n_blocks;
    int32_t row = 0;
    if (step->n_rows >= n_rows)
        row = step->n_shifts > 1
                  ? convolve_rows((Tile){n_rows, n_blocks, true}, step, arena, channel, 0)
                  : convolve_rows((Tile){n_rows, n_blocks, false}, step, arena, channel, 0);
    if (row < step->n_rows)
        convolve_rows((Tile){1, n_blocks, true}, step, arena, channel, row);
}

AVX2 static void convolve(const EadStep *step, int16_t *arena)
{
    int32_t channel = 0;
    for (; channel + WIDE <= step->n_channels; channel += WIDE)
        convolve_blocks(step, arena, channel, 2);
    if (channel < step->n_channels)
        convolve_blocks(step, arena, channel, 1);
}

/* For each two blocks (n_taps / 2, WIDE, PAIR): a pair is two taps of one channel. */
static void pack_depthwise(const EadStep *step, int16_t *packed)
{
    const int32_t n_taps = step->filters.n_taps;
    for (int32_t tap = 0; tap < n_taps; tap++)
        for (int32_t i = 0; i < step->n_channels; i++) {
            const int32_t first_tap = i / WIDE * (n_taps + n_taps % PAIR) + tap / PAIR * PAIR;
            packed[first_tap * WIDE + pair_of(i % WIDE) + tap % PAIR] =
                (int16_t)step->filters.weights[tap * step->n_channels + i];
        }
}

AVX2 SPECIALISED void add_taps(const int16_t *first, const int16_t *second, const int16_t *weights,
                               __m256i *sums)
{
    const __m256i one = load(first);
    const __m256i other = load(second);
    sums[0] = multiply_add(sums[0], _mm256_unpacklo_epi16(one, other), load(weights));
    sums[1] = multiply_add(sums[1], _mm256_unpackhi_epi16(one, other), load(weights + WIDE));
}

AVX2 SPECIALISED void depthwise_blocks(const EadStep *given, int16_t *arena, int32_t channel,
                                       bool is_usual)
{
    const int32_t n_taps = is_usual ? USUAL_TAPS : given->filters.n_taps;
    const EadStep step = *given;
    const int n_blocks = step.n_channels - channel < WIDE ? 1 : 2;
    const Channels channels = channels_from(given, channel, n_blocks);
    const int16_t *weights = step.filters.packed + channel * (n_taps + n_taps % PAIR);
    const int16_t *source = arena + channel;
    const uint32_t *taps = step.filters.taps;
    for (int32_t row = 0; row < step.n_rows; row++, taps += n_taps) {
        __m256i sums[2] = {channels.biases[0], channels.biases[1]};
        if (is_usual) {
            foreach (i, USUAL_TAPS / PAIR)
                add_taps(source + taps[PAIR * i], source + taps[PAIR * i + 1],
                         weights + PAIR * i * WIDE, sums);
        } else {
            for (int32_t i = 0; i + 1 < n_taps; i += PAIR)
                add_taps(source + taps[i], source + taps[i + 1], weights + i * WIDE, sums);
        }
        if (n_taps % PAIR) {
            const int16_t *last = source + taps[n_taps - 1];
            add_taps(last, last, weights + (n_taps - 1) * WIDE, sums);
        }
        const __m256i values = rescaled(&channels, sums[0], sums[1]);
        int16_t *target = arena + step.target + row * step.n_channels + channel;
        if (n_blocks == 2)
            _mm256_storeu_si256((__m256i *)target, values);
        else
            _mm_storeu_si128((__m128i *)target, _mm256_castsi256_si128(values));
    }
}

AVX2 static void depthwise(const EadStep *step, int16_t *arena)
{
    for (int32_t channel = 0; channel < step->n_channels; channel += WIDE)
        if (step->filters.n_taps == USUAL_TAPS)
            depthwise_blocks(step, arena, channel, true);
        else
            depthwise_blocks(step, arena, channel, false);
}

AVX2 SPECIALISED __m256i load_block(const int16_t *values)
{
    return _mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)values));
}

AVX2 SPECIALISED void elementwise(const EadStep *given, int16_t *arena, bool adds)
{
    const EadStep step = *given;
    for (int32_t done = 0; done < step.n_rows * step.n_channels; done += EAD_BLOCK) {
        __m256i first = load_block(arena + step.first + done);
        __m256i second = load_block(arena + step.second + done);
        if (adds) {
            first = _mm256_mullo_epi32(first, _mm256_set1_epi32(step.factors[0]));
            second = _mm256_mullo_epi32(second, _mm256_set1_epi32(step.factors[1]));
            first = _mm256_add_epi32(_mm256_add_epi32(first, second), _mm256_set1_epi32(step.bias));
            first = _mm256_srav_epi32(first, _mm256_set1_epi32(step.n_bits));
        } else {
            first = scaled(_mm256_mullo_epi32(first, second), _mm256_set1_ps(step.scale));
        }
        __m128i values =
            _mm_packs_epi32(_mm256_castsi256_si128(first), _mm256_extracti128_si256(first, 1));
        values = _mm_min_epi16(_mm_max_epi16(values, _mm_set1_epi16(step.low)),
                               _mm_set1_epi16(step.high));
        _mm_storeu_si128((__m128i *)(arena + step.target + done), values);
    }
}

AVX2 static void add(const EadStep *step, int16_t *arena)
{
    elementwise(step, arena, true);
}

AVX2 static void multiply(const EadStep *step, int16_t *arena)
{
    elementwise(step, arena, false);
}

const EadKernels ead_avx2_kernels = {
    {convolve, pack_convolution}, {depthwise, pack_depthwise}, add, multiply};
#endif

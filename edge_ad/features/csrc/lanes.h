/* The kernel for one vector width, a band to a lane. kernel.c includes this once for each path,
 * having defined PATH, LANES and TARGET. */

#define Floats OWN(Floats)
#define Words OWN(Words)
#define Bank OWN(Bank)
typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));

typedef struct {
    Floats stiffness[SECTIONS], retention[SECTIONS], gain;
} Bank;

/* Filter forwards and backwards; y[0..n_times) is the result, with room on both sides.
 *
 * Each section is a resonator with a position and a velocity (see butterworth.py). It takes what
 * the section before it gave one step earlier, so the four never wait for each other, and the
 * output trails by SKEW steps. */
TARGET static void OWN(filter)(const Bank *restrict bank, const float *restrict drive,
                               ptrdiff_t n_times, Floats *restrict y)
{
    const Floats zero = {0};
    const ptrdiff_t end = n_times + PAD;
    Floats position[SECTIONS], velocity[SECTIONS], fed[SECTIONS];

    for (int s = 0; s < SECTIONS; s++)
        position[s] = velocity[s] = zero;
    for (ptrdiff_t t = -PAD; t < end + SKEW; t++) {
        for (int s = SECTIONS - 1; s >= 0; s--) {
            const Floats force = s ? velocity[s - 1] : bank->gain * drive[PAD + t];
            velocity[s] = (force + bank->retention[s] * velocity[s])
                          - bank->stiffness[s] * position[s];
            position[s] += velocity[s];
        }
        y[t - SKEW] = velocity[SECTIONS - 1];
    }

    const Floats origin = y[end - 1] * bank->gain;
    for (int s = 0; s < SECTIONS; s++)
        position[s] = velocity[s] = fed[s] = zero;
    for (ptrdiff_t t = end - 2; t >= -SKEW; t--) {
        for (int s = SECTIONS - 1; s >= 0; s--) {
            const Floats force = s ? fed[s - 1] : y[t] * bank->gain - origin;
            const Floats next = (force + bank->retention[s] * velocity[s])
                                - bank->stiffness[s] * position[s];
            fed[s] = next + velocity[s];
            velocity[s] = next;
            position[s] += next;
        }
        y[t + SKEW] = fed[SECTIONS - 1];
    }
}

/* Running totals of the order-3 patterns. The first sample's rank picks the field; whether the
 * second is above the third picks the field's half, or the tally. Fields overflow into each other,
 * but the difference of two totals a window apart is exact. */
TARGET INLINE void OWN(tally)(const Floats *restrict y, ptrdiff_t n_patterns, ptrdiff_t delay,
                              int n_tallies, Words *restrict totals)
{
    Words rising = {0}, falling = {0};
    for (ptrdiff_t t = 0;; t++) {
        if (n_tallies == 1) {
            totals[t] = rising + (falling << HALF_BITS);
        } else {
            totals[2 * t] = rising;
            totals[2 * t + 1] = falling;
        }
        if (t == n_patterns)
            return;
        const Floats a = y[t], b = y[t + delay], c = y[t + 2 * delay];
        const Words ab = (Words)(a > b), ac = (Words)(a > c), bc = (Words)(b > c);
        const Words one = 1 + ((ab | ac) & (FIELD_SIZE - 1))
                          + (ab & ac & (FIELD_SIZE * (FIELD_SIZE - 1)));
        rising += one & ~bc;
        falling += one & bc;
    }
}

#if LANES == 16
/* AVX-512 keeps the whole table of a short window in two registers and looks up 16 bands at once.
 * That gives a vector for each window, so blocks of 16 are transposed on their way out. */
TARGET INLINE void OWN(look_up_in_registers)(const Words *totals, ptrdiff_t n_bands, const Job *job,
                                             const Workspace *work, float *restrict out)
{
    const ptrdiff_t n_windows = job->n_windows, hop = job->hop, span = work->per_window;
    const __m512 low = _mm512_loadu_ps(work->field_terms);
    const __m512 high = _mm512_loadu_ps(work->field_terms + LANES);
    const Words zip = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
    for (ptrdiff_t first = 0; first < n_windows; first += LANES) {
        const ptrdiff_t n = LESSER(n_windows - first, LANES);
        __m512 block[LANES], zipped[LANES];
        for (int w = 0; w < LANES; w++) {
            const Words *start = totals + (first + (w < n ? w : 0)) * hop;
            const Words counts = start[span] - start[0];
            block[w] = _mm512_permutex2var_ps(low, (__m512i)counts, high);
            for (int shift = HALF_BITS; shift < 3 * FIELD_BITS; shift += HALF_BITS)
                block[w] += _mm512_permutex2var_ps(low, (__m512i)(counts >> shift), high);
        }
        for (int round = 1; round < LANES; round *= 2) {
            for (int i = 0; i < LANES; i++)
                zipped[i] = _mm512_permutex2var_ps(block[i / 2], (__m512i)(zip + i % 2 * 8u),
                                                   block[i / 2 + LANES / 2]);
            for (int i = 0; i < LANES; i++)
                block[i] = zipped[i];
        }
        for (ptrdiff_t lane = 0; lane < n_bands; lane++)
            _mm512_mask_storeu_ps(out + lane * n_windows + first, (__mmask16)((1 << n) - 1),
                                  block[lane]);
    }
}
#endif

TARGET INLINE void OWN(entropy_by_tallies)(const Floats *y, ptrdiff_t n_bands, int n_tallies,
                                           const Job *job, const Workspace *work,
                                           float *restrict out)
{
    const ptrdiff_t n_windows = job->n_windows;
    const ptrdiff_t step = job->hop * n_tallies * LANES;
    const ptrdiff_t span = work->per_window * n_tallies * LANES;
    const float *restrict terms = work->field_terms;
    OWN(tally)(y, job->n_times - 2 * job->delay, job->delay, n_tallies, work->tallies);
#if LANES == 16
    if (n_tallies == 1) {
        OWN(look_up_in_registers)(work->tallies, n_bands, job, work, out);
        return;
    }
#endif
    for (ptrdiff_t lane = 0; lane < n_bands; lane++) {
        const uint32_t *restrict totals = (const uint32_t *)work->tallies + lane;
        for (ptrdiff_t w = 0; w < n_windows; w++) {
            float entropy = -0.0f;
            for (int i = 0; i < n_tallies; i++) {
                const uint32_t *start = totals + w * step + i * LANES;
                const uint32_t counts = start[span] - start[0];
                entropy += terms[counts % FIELD_SIZE] + terms[(counts >> FIELD_BITS) % FIELD_SIZE]
                           + terms[counts >> 2 * FIELD_BITS];
            }
            out[lane * n_windows + w] = entropy;
        }
    }
}

/* Any order and window: number each pattern by its Lehmer code, then count band by band. */
TARGET static void OWN(entropy_by_histogram)(const Floats *y, ptrdiff_t n_bands, const Job *job,
                                             const Workspace *work, float *out)
{
    const ptrdiff_t order = job->order, delay = job->delay;
    Words *patterns = work->tallies;
    for (ptrdiff_t t = 0; t < job->n_times - (order - 1) * delay; t++) {
        Words code = {0};
        for (ptrdiff_t i = 0; i < order - 1; i++) {
            code *= (uint32_t)(order - i);
            for (ptrdiff_t j = i + 1; j < order; j++)
                code -= (Words)(y[t + i * delay] > y[t + j * delay]);
        }
        patterns[t] = code;
    }
    for (ptrdiff_t lane = 0; lane < n_bands; lane++)
        slide_histogram((const int32_t *)patterns + lane, LANES, job, work,
                        out + lane * job->n_windows);
}

TARGET static void OWN(run)(const Job *job, const Workspace *work)
{
    const Bank *banks = interleave_filters(job, LANES, work->banks);
    Floats *y = (Floats *)work->filtered + SKEW + PAD;
    for (ptrdiff_t row = 0; row < job->n_rows; row++) {
        float *map = job->out + row * job->n_bands * job->n_windows;
        if (!prepare_row(job->samples + row * job->n_times, job->n_times, work)) {
            for (ptrdiff_t cell = 0; cell < job->n_bands * job->n_windows; cell++)
                map[cell] = NAN;
            continue;
        }
        for (ptrdiff_t band = 0; band < job->n_bands; band += LANES) {
            const ptrdiff_t n_bands = LESSER(job->n_bands - band, LANES);
            float *out = map + band * job->n_windows;
            OWN(filter)(banks + band / LANES, work->drive, job->n_times, y);
            if (work->counting == ONE_TALLY)
                OWN(entropy_by_tallies)(y, n_bands, 1, job, work, out);
            else if (work->counting == TWO_TALLIES)
                OWN(entropy_by_tallies)(y, n_bands, 2, job, work, out);
            else
                OWN(entropy_by_histogram)(y, n_bands, job, work, out);
        }
    }
}

#undef Floats
#undef Words
#undef Bank
#undef PATH
#undef LANES
#undef TARGET

/* The kernel for one vector width, a band to a lane. kernel.c includes this once for each path,
 * having defined PATH, LANES and TARGET. */

#define Floats OWN(Floats)
#define Words OWN(Words)
#define Bank OWN(Bank)
typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef uint32_t Words __attribute__((vector_size(4 * LANES)));

typedef struct {
    Floats stiffness[SECTIONS], retention[SECTIONS];
} Bank;

/* Filter forwards and backwards; y[0..n_times) is the result, with room on both sides.
 *
 * Each section is a resonator with a position and a velocity (see butterworth.py). It takes what
 * the section before it gave one step earlier, so the four never wait for each other, and the
 * output trails by SKEW steps. Patterns take no notice of a gain, so none is applied. NEON's
 * multiply-add overwrites its addend, so values move on by a register at each step; with STEPS
 * steps written out, few of them need copying back. */
TARGET static void OWN(filter)(const Bank *restrict bank, const float *restrict drive,
                               ptrdiff_t n_times, Floats *restrict y)
{
    const Floats zero = {0};
    const ptrdiff_t end = n_times + PAD;
    Floats position[SECTIONS], velocity[SECTIONS], fed[SECTIONS];

    for (int s = 0; s < SECTIONS; s++)
        position[s] = velocity[s] = zero;
    for (ptrdiff_t first = -PAD; first < end + SKEW; first += STEPS) {
        UNROLLED
        for (int i = 0; i < STEPS; i++) {
            Floats force = drive[PAD + first + i] - zero;
            for (int s = 0; s < SECTIONS; s++) {
                const Floats next = (force - bank->stiffness[s] * position[s])
                                    + bank->retention[s] * velocity[s];
                position[s] += velocity[s];
                force = velocity[s];
                velocity[s] = next;
            }
            y[first + i - SKEW] = velocity[SECTIONS - 1];
        }
    }

    for (int s = 0; s < SECTIONS; s++)
        position[s] = velocity[s] = fed[s] = zero;
    position[0] = y[end - 1] / bank->stiffness[0]; /* at rest under that force */
    for (ptrdiff_t first = end - 2; first >= -SKEW; first -= STEPS) {
        UNROLLED
        for (int i = 0; i < STEPS; i++) {
            Floats force = y[first - i];
            for (int s = 0; s < SECTIONS; s++) {
                const Floats next = (force - bank->stiffness[s] * position[s])
                                    + bank->retention[s] * velocity[s];
                position[s] += velocity[s];
                force = fed[s];
                fed[s] = next + velocity[s];
                velocity[s] = next;
            }
            y[first - i + SKEW] = fed[SECTIONS - 1];
        }
    }
}

/* Running totals of the order-3 patterns. The first sample's rank picks the field; if the second
 * is above the third, it is the field's upper half, or else a second tally counts it too. Fields
 * overflow into each other, but the difference of two totals a window apart is exact. */
TARGET INLINE void OWN(tally)(const Floats *restrict y, ptrdiff_t n_patterns, ptrdiff_t delay,
                              int n_tallies, Words *restrict totals)
{
    Words sum = {0}, falling = {0};
    for (int i = 0; i < n_tallies; i++)
        *totals++ = sum;
    const Floats *second = y + delay, *third = second + delay;
    UNROLLED
    for (ptrdiff_t t = 0; t < n_patterns; t++) {
        const Floats a = y[t], b = second[t], c = third[t];
        const Words ab = (Words)(a > b), ac = (Words)(a > c), bc = (Words)(b > c);
#ifdef __wasm_simd128__ /* which shifts all lanes alike */
        const Words one = 1 + ((ab | ac) & (FIELD_SIZE - 1))
                          + (ab & ac & ((FIELD_SIZE - 1) << FIELD_BITS));
        if (n_tallies == 1) {
            *totals++ = sum += (one & ~bc) | (one << HALF_BITS & bc);
        } else {
            *totals++ = sum += one;
            *totals++ = falling += one & bc;
        }
#else
        const Words place = (ab & FIELD_BITS) + (ac & FIELD_BITS), one = (Words){0} + 1;
        if (n_tallies == 1) {
            *totals++ = sum += one << (place + (bc & HALF_BITS));
        } else {
            *totals++ = sum += one << place;
            *totals++ = falling += one << place & bc;
        }
#endif
    }
}

#if LANES == 16
/* AVX-512 keeps the whole table of a short window in two registers and looks up 16 bands at once.
 * That gives a vector for each window, so blocks of 16 are transposed on their way out. */
TARGET INLINE void OWN(look_up_in_registers)(const Words *totals, ptrdiff_t n_bands, const Job *job,
                                             const Workspace *work, float *restrict out)
{
    const ptrdiff_t n_windows = job->n_windows, hop = job->hop, span = work->per_window;
    const __m512 low = _mm512_loadu_ps(work->key_terms);
    const __m512 high = _mm512_loadu_ps(work->key_terms + LANES);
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

TARGET INLINE void OWN(entropy_by_tallies)(const Floats *y, ptrdiff_t n_bands, Counting counting,
                                           const Job *job, const Workspace *work,
                                           float *restrict out)
{
    const int n_tallies = counting == ONE_TALLY ? 1 : 2;
    const int n_words = counting == ONE_TALLY ? 1 : counting == PAIRED_TALLIES ? 3 : PATTERNS;
    const ptrdiff_t n_windows = job->n_windows;
    const ptrdiff_t step = job->hop * n_tallies, span = work->per_window * n_tallies;
    const float *restrict terms = work->key_terms;
    OWN(tally)(y, job->n_times - 2 * job->delay, job->delay, n_tallies, work->tallies);
#if LANES == 16
    if (n_tallies == 1) {
        OWN(look_up_in_registers)(work->tallies, n_bands, job, work, out);
        return;
    }
#endif
    /* The keys of a few windows are cut out by the vector, and then looked up one by one. */
    for (ptrdiff_t first = 0; first < n_windows; first += WINDOWS) {
        const ptrdiff_t n = LESSER(n_windows - first, WINDOWS);
        Words keys[WINDOWS][PATTERNS];
        for (ptrdiff_t w = 0; w < n; w++) {
            const Words *start = (const Words *)work->tallies + (first + w) * step;
            const Words counts = keys[w][0] = start[span] - start[0];
            if (counting == ONE_TALLY)
                continue; /* its two keys cost less in one word */
            const Words falling = start[span + 1] - start[1], rising = counts - falling;
            for (int f = 0; f < 3; f++) {
                const Words own = falling >> f * FIELD_BITS & (FIELD_SIZE - 1);
                keys[w][f] = rising >> f * FIELD_BITS & (FIELD_SIZE - 1);
                if (counting == PAIRED_TALLIES)
                    keys[w][f] += own << PAIR_BITS;
                else
                    keys[w][3 + f] = own;
            }
        }
        for (ptrdiff_t lane = 0; lane < n_bands; lane++) {
            float *restrict row = out + lane * n_windows + first;
            UNROLLED
            for (ptrdiff_t w = 0; w < n; w++) {
                const size_t key = keys[w][0][lane];
                float entropy = counting == ONE_TALLY
                                    ? terms[key % TRIPLE_SIZE] + terms[key >> TRIPLE_BITS]
                                    : terms[key];
                for (int i = 1; i < n_words; i++)
                    entropy += terms[keys[w][i][lane]];
                row[w] = entropy;
            }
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
        if (!prepare_row(row_of(job, row, work), job->n_times, work)) {
            for (ptrdiff_t cell = 0; cell < job->n_bands * job->n_windows; cell++)
                map[cell] = NAN;
            continue;
        }
        for (ptrdiff_t band = 0; band < job->n_bands; band += LANES) {
            const ptrdiff_t n_bands = LESSER(job->n_bands - band, LANES);
            float *out = map + band * job->n_windows;
            OWN(filter)(banks + band / LANES, work->drive, job->n_times, y);
            if (LANES > 1 && work->counting == ONE_TALLY)
                OWN(entropy_by_tallies)(y, n_bands, ONE_TALLY, job, work, out);
            else if (LANES > 1 && work->counting == PAIRED_TALLIES)
                OWN(entropy_by_tallies)(y, n_bands, PAIRED_TALLIES, job, work, out);
            else if (work->counting == TWO_TALLIES)
                OWN(entropy_by_tallies)(y, n_bands, TWO_TALLIES, job, work, out);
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

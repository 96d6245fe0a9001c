/**
 * Load an exported model. Nothing is fetched after that.
 * @param {URL | string} [description] Its model.json, with the other files beside it. By default it lies beside this module.
 * @returns {Promise<Model>}
 */
export function loadModel(description?: string | URL | undefined): Promise<Model>;
/**
 * One way to feed the model.
 */
export type Input = {
    /**
     * Such as "cyton" or "muse".
     */
    board: string | null;
    /**
     * What the wiring is called.
     */
    wiring: string;
    /**
     * The electrode of each value in a frame; "-" is not read.
     */
    channels: string[];
    /**
     * In Hz.
     */
    sfreq: number;
    /**
     * The converter's full scale in µV.
     */
    rail: number | null;
    /**
     * The electrodes that the model reads.
     */
    sites: string[];
    /**
     * How it differs from what the model was calibrated on.
     */
    warnings: string[];
};
export type Epoch = {
    type: "epoch";
    index: number;
    /**
     * In seconds.
     */
    start: number;
    /**
     * Null if it was rejected.
     */
    p_ad: number | null;
    /**
     * The cause.
     */
    rejected: string | null;
    /**
     * The class that each clean electrode favours.
     */
    votes: Record<string, string>;
    /**
     * The fault of each other electrode.
     */
    channels_left_out: Record<string, string>;
};
export type Result = {
    type: "result";
    verdict: "ad-like" | "control-like" | "inconclusive";
    /**
     * Null before the first usable epoch.
     */
    p_ad: number | null;
    /**
     * The 95% interval. It covers noise, not the model's error.
     */
    interval: [number, number] | null;
    /**
     * Control-like up to the first, and ad-like from the second.
     */
    thresholds: [number, number];
    /**
     * Whether the interval reaches past a threshold.
     */
    uncertain: boolean;
    /**
     * Whether the signal was good enough for p_ad to mean anything.
     */
    signal_ok: boolean;
    /**
     * Whether mains hum puts the electrodes' contact in doubt.
     */
    humming: boolean;
    /**
     * To a clinic. If not, say so beside the verdict.
     */
    calibrated: boolean;
    /**
     * Why the verdict is inconclusive.
     */
    reasons: string[];
    epochs_used: number;
    epochs_rejected: number;
    clean_seconds: number;
    model: string;
    fingerprint: string;
};
/**
 * One person's screening.
 */
export type Screener = {
    /**
     * Take unfiltered µV, one frame after another.
     */
    push: (frames: ArrayLike<number>) => Epoch[];
    /**
     * Take what a Cyton sends at gain 24. Its last packet waits for the next, unless `final`.
     */
    pushCytonBytes: (bytes: Uint8Array, final?: boolean) => Epoch[];
    /**
     * Say that so many frames were lost, or an unknown number.
     */
    markGap: (nFrames?: number | null) => void;
    /**
     * The verdict so far.
     */
    result: () => Result;
    /**
     * Whether more signal is unlikely to change the verdict.
     */
    isSettled: () => boolean;
};
/**
 * Frames in µV, and how many were lost before them; null if that is unknown.
 */
export type Block = {
    frames: number[];
    missing: number | null;
};
export type Model = {
    name: string;
    fingerprint: string;
    calibrated: boolean;
    inputs: Input[];
    /**
     * Begin a screening, on one of `inputs` or on a board by its name. The default is the first.
     */
    start: (input?: Input | string) => Promise<Screener>;
    /**
     * Turn a Cyton's bytes into samples, without scoring them.
     */
    cytonDecoder: (nChannels: 8 | 16) => Promise<(bytes: Uint8Array, final?: boolean) => Block[]>;
};

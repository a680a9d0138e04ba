// Independent multiply-adds in registers, which is all that a core can do.
ENTRY spin(long long rounds, double* sums) {
    Pack sum[SUMS_HELD], factor = splat(sums[0]);
    UNROLLED for (int i = 0; i < SUMS_HELD; ++i) sum[i] = splat(i);
    for (long long n = 0; n < rounds; ++n)
        UNROLLED for (int i = 0; i < SUMS_HELD; ++i) sum[i] = sum[i] * factor + factor;
    UNROLLED for (int i = 1; i < SUMS_HELD; ++i) sum[0] += sum[i];
    sums[0] = total(sum[0]), sums[1] = double(rounds) * SUMS_HELD * LANES;
}

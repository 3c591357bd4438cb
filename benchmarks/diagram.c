/* Paper 1's map as a hand-written loop, with the orbits innermost so that the compiler vectorises it. */
enum { BLOCK = 256 };

void diagram(const double *p, const double *start, const double *kappa, long values, long transient, long keep,
             double *restrict out) {
    const double r = p[0], per_K = 1 / p[1], lambda = p[2], m = p[3], mu = p[4], a = p[5], theta = p[6], d = p[7];
    for (long first = 0; first < values; first += BLOCK) {
        const int width = values - first < BLOCK ? values - first : BLOCK;
        _Alignas(64) double X[BLOCK], Y[BLOCK], Z[BLOCK], k[BLOCK];
        for (int j = 0; j < width; j++) {
            X[j] = start[0], Y[j] = start[1], Z[j] = start[2], k[j] = kappa[first + j];
        }
        for (long i = 0; i < transient + keep; i++) {
            for (int j = 0; j < width; j++) {
                const double x = X[j], y = Y[j], z = Z[j];
                const double infected = lambda * x * y, eaten = y * z / (a + y);
                X[j] = x + k[j] * (r * x * (1 - (x + y) * per_K) - infected);
                Y[j] = y + k[j] * (infected - m * eaten - mu * y);
                Z[j] = z + k[j] * (theta * eaten - d * z);
            }
            for (int j = 0; i >= transient && j < width; j++) {
                double *row = out + ((first + j) * keep + i - transient) * 3;
                row[0] = X[j], row[1] = Y[j], row[2] = Z[j];
            }
        }
    }
}

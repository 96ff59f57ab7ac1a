/* resample.c: a picture's values between its samples. */

#define WZ_PHASES 64 /* fractions of a sample */

/* `plane` has a margin of 4 on every side, which `height` and `width` leave out. `taps` is
 * [WZ_PHASES][8]. Places outside the picture take the value at its nearest edge. */
void wz_resample(const float *plane, int height, int width, const float *ys, const float *xs,
                 const float *taps, float *out, int begin, int end);

// An emulated RTL-SDR with an R820T, to preload in place of librtlsdr under the real rtl_tcp and SoapyRTLSDR.
//
// It samples in real time, and hands over whole transfers. Each setting takes 50 ms, during which the old one holds;
// while it tunes it gives a loud false tone. A frequency or a rate that it cannot do leaves the old one in force.
// The environment sets:
//   DONGLE_CARRIERS   "HERTZ AMPLITUDE ...", the amplitudes being at automatic gain, which is 28 dB
//   DONGLE_PPM        the error of its crystal
//   DONGLE_LOSE       "AT SECONDS": it loses this much, that far into a stream, and says nothing
#include <complex.h>
#include <errno.h>
#include <math.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { SLICE = 2048, TRANSFER = 1 << 18, MOST_CARRIERS = 8, R820T = 5, AUTOMATIC = 280 };

// As left by an earlier program: the library has set nothing yet.
static atomic_uint frequency = 100000000, rate = 1800000, told_frequency, told_rate;
static atomic_int correction, manual, gain, direct, tuning, cancelled;

static int obey(void) { return usleep(50000), 0; }

static int numbers(const char *name, double *values, int most) {
    char *text = getenv(name), *end;
    int count = 0;
    for (; text && count < most; text = end, count++) {
        values[count] = strtod(text, &end);
        if (end == text) break;
    }
    return count;
}

uint32_t rtlsdr_get_device_count(void) { return 1; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Emulated RTL2832U"; }
int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    return strcpy(maker, "Nobody"), strcpy(product, "Emulated"), strcpy(serial, "00000001"), 0;
}
int rtlsdr_get_index_by_serial(const char *serial) { return 0; }
int rtlsdr_open(void **device, uint32_t index) { return *device = (void *)&frequency, 0; }
int rtlsdr_close(void *device) { return 0; }
int rtlsdr_reset_buffer(void *device) { return 0; }
int rtlsdr_get_tuner_type(void *device) { return R820T; }
int rtlsdr_get_tuner_gains(void *device, int *gains) {
    if (gains) gains[0] = 0, gains[1] = 496;
    return 2;
}
int rtlsdr_get_tuner_gain(void *device) { return gain; }
uint32_t rtlsdr_get_center_freq(void *device) { return told_frequency; }
uint32_t rtlsdr_get_sample_rate(void *device) { return told_rate; }
int rtlsdr_get_freq_correction(void *device) { return correction; }

int rtlsdr_set_center_freq(void *device, uint32_t hertz) {
    if (!direct && (hertz < 24000000 || hertz > 1766000000)) return told_frequency = 0, -1;
    usleep(30000), tuning = 1, usleep(20000);
    told_frequency = frequency = hertz;
    return tuning = 0;
}
int rtlsdr_set_sample_rate(void *device, uint32_t hertz) {
    if (hertz <= 225000 || hertz > 3200000 || (hertz > 300000 && hertz <= 900000)) return -EINVAL;
    return obey(), told_rate = rate = hertz, 0;
}
int rtlsdr_set_freq_correction(void *device, int ppm) {
    if (ppm == correction) return -2;
    obey(), correction = ppm;
    return told_frequency ? rtlsdr_set_center_freq(device, told_frequency) : 0;
}
int rtlsdr_set_tuner_gain_mode(void *device, int on) { return obey(), manual = on, 0; }
int rtlsdr_set_tuner_gain(void *device, int tenths) { return obey(), gain = tenths, 0; }
int rtlsdr_set_direct_sampling(void *device, int input) { return obey(), direct = input, 0; }
int rtlsdr_set_tuner_bandwidth(void *device, uint32_t hertz) { return obey(); }
int rtlsdr_set_bias_tee(void *device, int on) { return obey(); }
int rtlsdr_cancel_async(void *device) { return cancelled = 1, 0; }

static void add_tone(double complex *slice, double complex *phase, double turns, double amplitude) {
    const double complex step = cexp(2 * M_PI * I * turns);
    double complex now = *phase;
    for (int n = 0; n < SLICE; n++, now *= step) slice[n] += amplitude * now;
    *phase = now / cabs(now);
}

int rtlsdr_read_async(void *device, void (*deliver)(uint8_t *, uint32_t, void *), void *context, uint32_t buffers,
                      uint32_t length) {
    double carriers[2 * MOST_CARRIERS], ppm[1] = {0}, lose[2] = {0, 0}, elapsed = 0;
    const int count = numbers("DONGLE_CARRIERS", carriers, 2 * MOST_CARRIERS) / 2;
    numbers("DONGLE_PPM", ppm, 1), numbers("DONGLE_LOSE", lose, 2);
    double complex phases[MOST_CARRIERS + 1];
    for (int c = 0; c <= count; c++) phases[c] = 1;
    length = length ? length : TRANSFER;
    uint8_t *transfer = malloc(length);
    uint32_t filled = 0, noise = 1;
    struct timespec began;
    clock_gettime(CLOCK_MONOTONIC, &began);
    for (cancelled = 0; !cancelled;) {
        const double error = 1 + (ppm[0] - correction) * 1e-6, true_rate = rate * error, center = frequency * error;
        const double scale = manual && !direct ? pow(10, (gain - AUTOMATIC) / 200.) : 1;
        double complex slice[SLICE] = {0};
        for (int c = 0; c < count; c++)
            if (fabs(carriers[2 * c] - center) < true_rate / 2)
                add_tone(slice, &phases[c], (carriers[2 * c] - center) / true_rate, scale * carriers[2 * c + 1]);
        if (tuning) add_tone(slice, &phases[count], 0.05, 0.5);
        elapsed += SLICE / true_rate;
        const double due = began.tv_nsec * 1e-9 + elapsed;
        const struct timespec until = {began.tv_sec + (time_t)due, (due - floor(due)) * 1e9};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        if (elapsed > lose[0] && elapsed < lose[0] + lose[1]) continue;
        for (int n = 0; n < 2 * SLICE; n++) {
            noise = noise * 1664525 + 1013904223;
            const double value = 128 + 128 * ((double *)slice)[n] + ((noise >> 16) / 65536. - 0.5) * 4;
            transfer[filled++] = value < 0 ? 0 : value > 255 ? 255 : value;
        }
        if (filled == length) deliver(transfer, length, context), filled = 0;
    }
    free(transfer);
    return 0;
}

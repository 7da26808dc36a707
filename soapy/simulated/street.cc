// SPDX-License-Identifier: GPL-3.0-or-later
#include "street.h"

#include <algorithm>
#include <cmath>

// The filter is compiled for wide vectors too, and the loader picks what the machine has.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FOR_EACH_VECTOR_WIDTH __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define FOR_EACH_VECTOR_WIDTH
#endif

namespace gr::isac::simulated {
namespace {

constexpr double speed_of_light = 299792458.0;
constexpr double degree = M_PI / 180;
constexpr double furthest_m = 105;

// Levels are over the noise of one sample, for a signal of `nominal_rms` and the nominal gains.
constexpr double nominal_rms = 0.2;
constexpr double nominal_gain_db = 30;
constexpr double noise_dbfs = -55;
constexpr double leakage_db = 35;
constexpr double anchor_db = 15;
constexpr double house_db = -5;
constexpr double car_db = -15; // at `reference_m`
constexpr double reference_m = 40;
constexpr double gain_spread_db = 1.5; // either way, between the channels
// Each transmitter lags the one before. All but the first have a reflection in their cable, which
// makes a ripple of 0.2 dB.
constexpr double transmitter_skew = 0.3;
constexpr float reflection = 0.023F;
constexpr std::size_t reflection_lag = 2;
constexpr double nearest_m =
    1; // keeps the echo finite of a car that drives through the transmitter

constexpr double anchor_m = 40;
constexpr double anchor_angle = -25 * degree;
constexpr double leakage_angle = 70 * degree; // the transmitter's antenna stands beside the array
constexpr std::size_t houses = 8;
constexpr double first_house_m = 75; // beyond the anchor, which must be alone at its range
constexpr double half_width_m = 11;

// A sinc of 16 taps under this Kaiser window errs by about -50 dB up to 0.4 of the sample rate.
constexpr std::size_t pulse_length = 16;
constexpr double kaiser_beta = 5;
constexpr std::size_t fractions = 1024; // rounding a delay to these errs by less
constexpr std::size_t latency = 53;     // samples, through the converters
// A car's phase then moves in steps whose spurs are 45 dB under its echo, at 5.8 GHz.
constexpr double renewal_s = 13e-6;
constexpr std::size_t tile = 64; // samples whose sums stay in vector registers
// Drawing noise would cost more than all the rest, so each block takes a random part of a table.
constexpr std::size_t noise_length = 1 << 16;

double amplitude_of(double decibels) { return std::pow(10, decibels / 20); }
double length_of(cdouble way) { return std::sqrt(std::norm(way)); } // std::abs is far slower

std::vector<float> make_pulses()
{
    constexpr double half = pulse_length / 2.0;
    std::vector<float> pulses;
    for (std::size_t fraction = 0; fraction < fractions; ++fraction) {
        for (std::size_t k = 0; k < pulse_length; ++k) {
            const double t = static_cast<double>(k) + 1 - half -
                             (static_cast<double>(fraction) + 0.5) / fractions;
            const double window =
                std::cyl_bessel_i(0, kaiser_beta * std::sqrt(1 - t * t / (half * half))) /
                std::cyl_bessel_i(0, kaiser_beta);
            pulses.push_back(static_cast<float>(window * std::sin(M_PI * t) / (M_PI * t)));
        }
    }
    return pulses;
}

//! The pairs of one channel: their number, and the steps from each to the next.
struct senders {
    std::size_t count, samples_apart, taps_apart;
};

//! One tile of one channel. `re` and `im` point at its first sample of what was sent.
FOR_EACH_VECTOR_WIDTH void filter(const float* re,
                                  const float* im,
                                  const float* taps_re,
                                  const float* taps_im,
                                  std::size_t taps,
                                  senders all,
                                  const cfloat* noise,
                                  cfloat noise_gain,
                                  cfloat* __restrict out)
{
    std::array<float, tile> sum_re, sum_im;
    for (std::size_t i = 0; i < tile; ++i) {
        sum_re[i] = noise[i].real() * noise_gain.real() - noise[i].imag() * noise_gain.imag();
        sum_im[i] = noise[i].real() * noise_gain.imag() + noise[i].imag() * noise_gain.real();
    }
    for (std::size_t m = 0; m < all.count; ++m) {
        for (std::size_t k = 0; k < taps; ++k, --re, --im) {
            for (std::size_t i = 0; i < tile; ++i) {
                sum_re[i] = sum_re[i] + taps_re[k] * re[i] - taps_im[k] * im[i];
                sum_im[i] = sum_im[i] + taps_re[k] * im[i] + taps_im[k] * re[i];
            }
        }
        if (m + 1 < all.count) {
            re += taps + all.samples_apart;
            im += taps + all.samples_apart;
            taps_re += all.taps_apart;
            taps_im += all.taps_apart;
        }
    }
    for (std::size_t i = 0; i < tile; ++i) {
        out[i] = { std::min(std::max(sum_re[i], -1.0F), 1.0F),
                   std::min(std::max(sum_im[i], -1.0F), 1.0F) };
    }
}

} // namespace

street::street(double rate_hz, std::uint64_t seed, std::size_t transmitters, cdouble place)
    : d_rate_hz(rate_hz),
      d_place(place),
      d_taps(pulse_length +
             static_cast<std::size_t>(2 * furthest_m / speed_of_light * rate_hz +
                                      transmitter_skew * static_cast<double>(transmitters - 1))),
      d_block(tile *
              std::max<std::size_t>(static_cast<std::size_t>(renewal_s * rate_hz / tile), 1)),
      d_random(seed),
      d_pulses(make_pulses())
{
    std::uniform_real_distribution<double> share;
    for (std::size_t n = 0; n < most_channels; ++n) {
        d_kappa.emplace_back(amplitude_of((2 * share(d_random) - 1) * gain_spread_db));
    }
    for (std::size_t house = 0; house < houses; ++house) {
        const double along = first_house_m + share(d_random) * (furthest_m - 1 - first_house_m);
        d_houses.emplace_back(along, house % 2 == 0 ? half_width_m : -half_width_m);
    }
    std::normal_distribution<float> normal(0, static_cast<float>(M_SQRT1_2));
    for (std::size_t i = 0; i < noise_length + d_block; ++i) {
        const float real = normal(d_random);
        d_noise.emplace_back(real, normal(d_random));
    }
    d_transmitter_kappa.assign(1, 1);
    while (d_transmitter_kappa.size() < transmitters) {
        d_transmitter_kappa.emplace_back(amplitude_of((2 * share(d_random) - 1) * gain_spread_db));
    }
}

void street::retune(const front_end& settings)
{
    std::uniform_real_distribution<double> phase(0, 2 * M_PI);
    for (auto& each : d_kappa) {
        each = std::polar(std::abs(each), phase(d_random));
    }
    for (auto each = d_transmitter_kappa.begin() + 1; each != d_transmitter_kappa.end(); ++each) {
        *each = std::polar(std::abs(*each), phase(d_random));
    }
    d_wavelength_m = speed_of_light / settings.carrier_hz;
    d_noise_levels.clear();
    for (const double gain_db : settings.rx_gains_db) {
        d_noise_levels.push_back(
            static_cast<float>(amplitude_of(noise_dbfs + gain_db - nominal_gain_db)));
    }
    d_gains.clear();
    for (std::size_t m = 0; m < d_transmitter_kappa.size(); ++m) {
        const double drive = amplitude_of(settings.tx_gains_db[m] - nominal_gain_db) / nominal_rms;
        for (std::size_t n = 0; n < d_noise_levels.size(); ++n) {
            d_gains.emplace_back(d_transmitter_kappa[m] * d_kappa[n] * (d_noise_levels[n] * drive));
        }
    }

    d_still.re.assign(d_gains.size() * d_taps, 0);
    d_still.im = d_still.re;
    for (std::size_t m = 0; m < d_transmitter_kappa.size(); ++m) {
        // An antenna beside the array is a wavelength from it, and each is seen at its own angle.
        const double far = std::sin(std::arg(d_place));
        const double near = std::sin(leakage_angle * (1 - static_cast<double>(m)));
        const double level = amplitude_of(leakage_db);
        add_path(d_still,
                 m,
                 std::norm(d_place) > 0 ? path{ 0, -far, far, level }
                                        : path{ 2 * d_wavelength_m, 0, near, level });
    }
    add_echo(d_still, std::polar(anchor_m, anchor_angle), amplitude_of(anchor_db));
    for (const cdouble house : d_houses) {
        add_echo(d_still, house, amplitude_of(house_db));
    }
}

std::size_t street::memory() const { return latency + d_taps + reflection_lag; }

void street::add_path(planes& taps, std::size_t transmitter, const path& way) const
{
    const std::size_t receivers = d_noise_levels.size();
    const double skew = transmitter_skew * static_cast<double>(transmitter);
    const auto steps =
        static_cast<std::size_t>((way.metres / speed_of_light * d_rate_hz + skew) * fractions);
    const float* pulse = &d_pulses[steps % fractions * pulse_length];
    const double cycles = way.metres / d_wavelength_m +
                          static_cast<double>(transmitter * receivers) * way.leaving_sine / 2;
    auto wave = std::polar(static_cast<float>(way.amplitude),
                           static_cast<float>(-2 * M_PI * (cycles - std::floor(cycles))));
    const auto turn = std::polar(1.0F, static_cast<float>(-M_PI * way.arriving_sine));
    for (std::size_t n = 0; n < receivers; ++n, wave *= turn) {
        const std::size_t pair = transmitter * receivers + n;
        const cfloat weight = wave * d_gains[pair];
        const std::size_t first = pair * d_taps + steps / fractions;
        for (std::size_t k = 0; k < pulse_length; ++k) {
            taps.re[first + k] += weight.real() * pulse[k];
        }
        for (std::size_t k = 0; k < pulse_length; ++k) {
            taps.im[first + k] += weight.imag() * pulse[k];
        }
    }
}

void street::add_echo(planes& taps, cdouble place, double amplitude) const
{
    const cdouble out = place - d_place;
    const double out_m = std::max(length_of(out), nearest_m);
    const double back_m = length_of(place);
    const path way{ std::min(out_m + back_m - length_of(d_place), 2 * furthest_m),
                    out.imag() / out_m,
                    place.imag() / back_m,
                    amplitude };
    for (std::size_t m = 0; m * d_noise_levels.size() * d_taps < taps.re.size(); ++m) {
        add_path(taps, m, way);
    }
}

void street::add_movers(planes& taps, double time_s) const
{
    static const auto at_one_metre = [] {
        std::array<double, routes.size()> amplitudes{};
        for (std::size_t i = 0; i < routes.size(); ++i) {
            amplitudes[i] = amplitude_of(car_db + routes[i].level_db) * reference_m * reference_m;
        }
        return amplitudes;
    }();
    for (std::size_t i = 0; i < routes.size(); ++i) {
        const route& way = routes[i];
        const double since_s = time_s + way.head_start_s;
        const double under_way_s = since_s - way.period_s * std::floor(since_s / way.period_s);
        if (under_way_s < way.duration_s) {
            const cdouble place = way.start + way.velocity * under_way_s;
            add_echo(taps,
                     place,
                     at_one_metre[i] / length_of(place) /
                         std::max(length_of(place - d_place), nearest_m));
        }
    }
}

void street::split_into_planes(const std::vector<std::vector<cfloat>>& sent, std::size_t stride)
{
    d_sent.re.resize(sent.size() * stride);
    d_sent.im.resize(d_sent.re.size());
    for (std::size_t m = 0; m < sent.size(); ++m) {
        const float late = m > 0 ? reflection : 0;
        for (std::size_t i = 0; i + reflection_lag < sent[m].size(); ++i) {
            const cfloat sample = sent[m][i + reflection_lag] + late * sent[m][i];
            d_sent.re[m * stride + i] = sample.real();
            d_sent.im[m * stride + i] = sample.imag();
        }
    }
}

void street::hear(const std::vector<std::vector<cfloat>>& sent,
                  std::int64_t first,
                  std::size_t count,
                  cfloat* const* channels)
{
    const senders all{ sent.size(), memory() + count + tile, d_noise_levels.size() * d_taps };
    split_into_planes(sent, all.samples_apart);
    std::uniform_real_distribution<float> phase(0, static_cast<float>(2 * M_PI));
    std::array<cfloat, tile> last;
    for (std::size_t begin = 0; begin < count; begin += d_block) {
        const std::size_t end = std::min(begin + d_block, count);
        d_filters.re.assign(d_still.re.data(), d_still.re.data() + all.count * all.taps_apart);
        d_filters.im.assign(d_still.im.data(), d_still.im.data() + all.count * all.taps_apart);
        add_movers(d_filters,
                   (static_cast<double>(first) + static_cast<double>(begin + end) / 2) / d_rate_hz);
        for (std::size_t n = 0; n < d_noise_levels.size(); ++n) {
            const cfloat* noise = &d_noise[d_random() % noise_length];
            const cfloat noise_gain = std::polar(d_noise_levels[n], phase(d_random));
            for (std::size_t at = begin; at < end; at += tile, noise += tile) {
                const bool whole = at + tile <= end;
                filter(&d_sent.re[d_taps + at],
                       &d_sent.im[d_taps + at],
                       &d_filters.re[n * d_taps],
                       &d_filters.im[n * d_taps],
                       d_taps,
                       all,
                       noise,
                       noise_gain,
                       whole ? channels[n] + at : last.data());
                if (!whole) {
                    std::copy_n(last.begin(), end - at, channels[n] + at);
                }
            }
        }
    }
}

} // namespace gr::isac::simulated

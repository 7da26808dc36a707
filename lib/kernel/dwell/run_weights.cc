// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/run_weights.h"

#include "kernel/array/peak_shape.h"
#include "kernel/dwell/taper.h"

namespace gr::isac::kernel {
namespace {

// The sidelobes of gaps are taken at two bins a cell, and each is the highest within a cell.
constexpr index bins_per_cell = 2;
constexpr index fewest_bins = 4 * bins_per_cell; // or that cell would reach past the last bin

} // namespace

run_weights::run_weights(const parameters& params, const detector_settings& settings)
    : d_elements(params.elements),
      d_subcarriers(params.subcarriers),
      d_range_kind(settings.range_taper),
      d_doppler_kind(settings.doppler_taper),
      d_remove_clutter(settings.remove_clutter),
      d_usable(settings.integrate, 1),
      d_usable_frames(settings.integrate),
      d_doppler_taper(settings.integrate, 1),
      d_range_taper(d_subcarriers, 1),
      d_spectrum(d_subcarriers),
      d_frame_energies(settings.integrate),
      d_shares(d_subcarriers),
      d_inverse_powers(d_subcarriers),
      d_fft(fourier::fast_size(std::max<index>(bins_per_cell * frames(), fewest_bins)), -1)
{
}

void run_weights::begin(const frame* frames, bool check_y)
{
    d_frame_gains.assign(d_usable.size(), 0);
    d_frame_samples.assign(d_usable.size(), 0);
    if (this->frames() == 1 && !tapered()) {
        return; // its matched filter tells all that is needed
    }
    find_usable(frames, check_y);
    lay_taper(d_doppler_kind, d_usable, d_doppler_taper);
    d_sent.assign(d_subcarriers, 0);
    for (index m = 0; m < this->frames(); ++m) {
        if (usable(m)) {
            simd::add_powers(frames[m].x, d_doppler_taper[m], d_subcarriers, d_sent.data());
        }
    }
    if (d_usable_frames > 0) {
        lay_taper(d_range_kind, d_sent, d_range_taper);
        describe_spectrum();
        measure_unevenness(frames);
    }
}

void run_weights::find_usable(const frame* frames, bool check_y)
{
    d_usable_frames = 0;
    d_untapered_gain = 0;
    for (index m = 0; m < this->frames(); ++m) {
        const double sent = simd::energy(frames[m].x, d_subcarriers);
        const bool fits =
            check_y ? fits_a_map(
                          simd::energy(frames[m].y, d_elements * d_subcarriers), sent, d_elements)
                    : std::isnormal(sent);
        d_usable[m] = fits ? 1 : 0;
        d_frame_energies[m] = fits ? sent : 0;
        d_usable_frames += fits ? 1 : 0;
        d_untapered_gain += d_frame_energies[m];
    }
}

void run_weights::measure_unevenness(const frame* frames)
{
    const double all = std::accumulate(d_sent.begin(), d_sent.end(), 0.0);
    for (index s = 0; s < d_subcarriers; ++s) {
        d_shares[s] = d_sent[s] * static_cast<float>(1 / all);
        d_inverse_powers[s] = std::isnormal(d_sent[s]) ? d_range_taper[s] / d_sent[s] : 0;
    }
    double squares = 0;
    double sizes = 0;
    d_departure = 0;
    for (index m = 0; m < this->frames(); ++m) {
        if (usable(m)) {
            const auto energy = static_cast<float>(d_frame_energies[m]);
            const auto [weighted, size] = simd::departure(
                frames[m].x, energy, d_shares.data(), d_inverse_powers.data(), d_subcarriers);
            d_departure += square(d_doppler_taper[m]) * weighted;
            sizes += d_doppler_taper[m] * size;
            squares += square(d_doppler_taper[m] * d_frame_energies[m]);
        }
    }
    d_unevenness = d_departure * all / squares;
    d_uneven_sidelobes = std::min(d_unevenness, square(sizes / all));
}

void run_weights::describe_spectrum()
{
    double total = 0;
    double noise = 0;
    double tapers = 0;
    d_subcarriers_used = 0;
    for (index s = 0; s < d_subcarriers; ++s) {
        const float power = d_sent[s] * d_range_taper[s];
        const bool used = std::isnormal(power);
        d_spectrum[s] = power;
        total += power;
        noise += power * d_range_taper[s];
        tapers += used ? d_range_taper[s] : 0;
        d_subcarriers_used += used ? 1 : 0;
    }
    for (float& share : d_spectrum) {
        share *= static_cast<float>(1 / total);
    }
    d_range_noise = noise / total;
    d_mean_range_taper = tapers / real(d_subcarriers_used);
    d_untapered_bandwidth = axis_variance(d_subcarriers, [&](index s) { return d_sent[s]; });
    d_bandwidth =
        axis_variance(d_subcarriers, [&](index s) { return d_spectrum[s] * d_range_taper[s]; });
}

void run_weights::count_frame(index m, const matched_filter& filter)
{
    d_frame_gains[m] = filter.gain;
    d_frame_samples[m] = d_doppler_taper[m] * d_mean_range_taper * real(filter.used);
    if (frames() == 1 && !tapered()) {
        d_bandwidth = filter.bandwidth;
        d_untapered_bandwidth = filter.bandwidth;
    }
}

// Frames whose gains differ from the taper's shape leak an echo to other Doppler shifts.
void run_weights::find_gap_sidelobes()
{
    constexpr double slightest = 1e-4; // in amplitude, below any taper's sidelobes
    const double usual = 1 / std::accumulate(d_doppler_taper.begin(), d_doppler_taper.end(), 0.0);
    double differences = 0;
    for (index m = 0; m < frames(); ++m) {
        const double difference = d_frame_gains[m] / d_total_gain - usual * d_doppler_taper[m];
        d_fft.in()[m] = static_cast<float>(difference);
        differences += std::abs(difference);
    }
    d_gap_sidelobes.resize(differences > slightest ? d_fft.size() : 0);
    if (!d_gap_sidelobes.empty()) {
        const cfloat* bins = d_fft.run();
        for (index bin = 0; bin <= d_fft.size() / 2; ++bin) {
            float most = 0;
            for (index near = bin - bins_per_cell; near <= bin + bins_per_cell; ++near) {
                most = std::max(most, std::norm(bins[std::abs(near)]));
            }
            d_gap_sidelobes[bin] = most;
        }
    }
}

// The frames' gains are real, so the sidelobes are alike on both sides.
double run_weights::gap_sidelobes(double doppler) const
{
    const index bins = count(d_gap_sidelobes);
    return bins == 0 ? 0
                     : d_gap_sidelobes[floor_index(std::abs(wrapped(doppler)) * real(bins) + 0.5)];
}

void run_weights::finish()
{
    d_samples = std::accumulate(d_frame_samples.begin(), d_frame_samples.end(), 0.0);
    double squares = 0;
    d_total_gain = 0;
    d_tapered_total = 0;
    for (index m = 0; m < frames(); ++m) {
        d_total_gain += d_frame_gains[m];
        d_tapered_total += d_frame_gains[m] * d_doppler_taper[m];
        squares += square(d_frame_gains[m]);
    }
    if (frames() == 1) {
        return;
    }
    d_duration =
        axis_variance(frames(), [&](index m) { return d_frame_gains[m] * d_doppler_taper[m]; });
    double noise_squares = 0;
    for (index m = 0; m < frames(); ++m) {
        noise_squares += square(d_frame_gains[m] * d_doppler_taper[m]);
    }
    d_independent_frames = square(d_tapered_total) / noise_squares;
    find_gap_sidelobes();
    if (d_remove_clutter) {
        // Each subcarrier's mean takes Σ p² / Σ p from an echo, on average over Doppler. gains()
        // has the part that the frame gains explain, and the departure is the rest.
        const double after_frame_gains = d_total_gain - squares / d_total_gain;
        d_kept = 1 - d_departure / after_frame_gains;

        d_samples -= d_mean_range_taper * real(d_subcarriers_used) * d_tapered_total / d_total_gain;
    }
}

index run_weights::fullest_frame() const
{
    return std::max_element(d_frame_gains.begin(), d_frame_gains.end()) - d_frame_gains.begin();
}

// Removing the weighted mean turns the filter e[m] into e[m] − mean, with mean = sum / total.
filter_gains run_weights::gains(cdouble sum, cdouble tapered_sum) const
{
    const cdouble mean = d_remove_clutter ? sum / d_total_gain : 0;
    const double noise =
        d_tapered_total * (1 + std::norm(mean)) - 2 * (std::conj(mean) * tapered_sum).real();
    return { d_kept * d_total_gain * (1 - std::norm(mean)), d_kept * d_range_noise * noise };
}

// The uneven sidelobes of all delays add up, at most to the whole departure. And an echo that walks
// has another shift at each subcarrier, where the sidelobes of the mean differ.
double run_weights::gain_error(const point_echo& echo) const
{
    const double walked = std::min(1.0, square(echo.walk * real(frames() * d_subcarriers)));
    const double uneven = std::min(d_unevenness, real(d_subcarriers) * d_uneven_sidelobes);
    return d_remove_clutter ? uneven + walked * doppler_sidelobes(echo.doppler) : 0;
}

double run_weights::range_sidelobes(double delay) const
{
    return sidelobe_envelope(d_range_kind, std::sqrt(12 * d_untapered_bandwidth) * wrapped(delay));
}

double run_weights::doppler_sidelobes(double doppler) const
{
    const double of_taper = sidelobe_envelope(d_doppler_kind, real(frames()) * wrapped(doppler));
    return std::min(1.0, of_taper + gap_sidelobes(doppler));
}

} // namespace gr::isac::kernel

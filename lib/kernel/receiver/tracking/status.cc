// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_tracker knows of the radio, in a user's units.

#include "kernel/receiver/remarks.h"
#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

constexpr double least_left_db = -15; // the floors that it is measured from are no surer
constexpr double noisy_weight = 0.5;  // a subcarrier with twice the usual noise
constexpr double at_dc = 0.1;         // subcarriers: a tone this near to DC is stated as a DC spike
// These keep the figures finite: 60 dB at most for a passband, and −120 dBc at least for an image.
constexpr double least_gain_share = 1e-6;
constexpr double least_image = 1e-12;

double passband_db(const rows& passbands, const reals& weights, const std::vector<int>& dead)
{
    double worst = 1;
    for (int n = 0; n < count(passbands); ++n) {
        reals powers;
        for (index s = 0; s < count(weights); ++s) {
            if (weights[s] >= noisy_weight) {
                powers.push_back(std::norm(passbands[n][s]));
            }
        }
        if (std::find(dead.begin(), dead.end(), n) == dead.end() && !powers.empty()) {
            const auto [lowest, highest] = std::minmax_element(powers.begin(), powers.end());
            worst = std::max(worst, *highest / (*lowest + least_gain_share * *highest));
        }
    }
    return decibels(worst);
}

// Their delays aside. A wall in the blind zone has a part along the leakage's gains too, which the
// channels' mean hides and the divisor allows for.
std::optional<double>
passband_doubt_db(const still_channel& still, const reals& weights, const std::vector<int>& dead)
{
    rows shapes;
    cvector mean(weights.size());
    for (int n = 0; n < count(still.passbands()); ++n) {
        if (std::find(dead.begin(), dead.end(), n) == dead.end()) {
            cvector& shape = shapes.emplace_back();
            delay_ramp(-still.lags()[n], count(weights), shape);
            weigh(shape, still.passbands()[n], shape);
            add_scaled(shape, 1, mean);
        }
    }
    if (count(shapes) < 2) {
        return std::nullopt;
    }
    scale(mean, 1 / real(count(shapes)), mean);
    const cvector used = doubled(weights);
    double apart = 0;
    for (cvector& shape : shapes) {
        add_scaled(mean, -1, shape);
        apart += weighted_energy(shape, used) / real(count(shapes) - 1);
    }
    return decibels(apart / weighted_energy(mean, used) + least_image);
}

} // namespace

void channel_tracker::report_channels(reception& report) const
{
    const reals& lags = d_still[d_leader].lags();
    const reals& levels = d_noise.levels();
    const double dead_level = d_noise.dead_level();
    report.skews.clear();
    report.swapped.clear();
    report.deaf.clear();
    report.dead.clear();
    for (int n = 0; n < d_params.elements; ++n) {
        report.skews.push_back(real(d_reader.shifts()[n]) + lags[n] - lags[0]);
        if (d_alignment.channels[n].swapped) {
            report.swapped.push_back(n);
        }
        if (levels[n] < dead_level) {
            report.dead.push_back(n);
        } else if (d_path && d_path->energy(n) <=
                                 (d_alignment.channels[n].path ? 0 : clear_snr * levels[n])) {
            report.deaf.push_back(n);
        }
    }
}

void channel_tracker::report_hits(reception& report) const
{
    const auto lone = std::max_element(d_lone_hits.begin(), d_lone_hits.end());
    report.hit_channel = 2 * *lone > d_hits
                             ? std::optional(static_cast<int>(lone - d_lone_hits.begin()))
                             : std::nullopt;
    report.frames_foreign = d_foreign_hits;
}

void channel_tracker::report_to(reception& report) const
{
    const double rate = d_params.sample_rate_hz();
    const double length = d_params.symbol_length();
    report_channels(report);
    report.tones_hz.clear();
    report.dc_spike = false;
    for (const double seen : d_tones.frequencies()) {
        const double frequency = wrapped(seen + d_place.offset);
        if (std::abs(frequency) * d_params.subcarriers < at_dc) {
            report.dc_spike = true;
        } else {
            report.tones_hz.push_back(frequency * rate);
        }
    }
    const reals& weights = d_noise.weights();
    report.noisy_subcarriers =
        static_cast<int>(std::count_if(weights.begin(), weights.end(), [](double weight) {
            return weight > 0 && weight < noisy_weight;
        }));
    const auto unused = std::count(weights.begin(), weights.end(), 0.0);
    remarks::add(
        report,
        remarks::misfit(report.noisy_subcarriers, static_cast<int>(count(weights) - unused)));
    report.aliased_subcarriers =
        static_cast<int>(std::count(d_aliased.begin(), d_aliased.end(), true));
    if (!d_path) {
        return;
    }
    const double drift = d_path->timing().is_constant() ? 0 : d_loop_state.timing_rate;
    const double turn = d_path->carrier().is_constant() ? 0 : d_loop_state.carrier_rate;
    report.clock_offset_ppm = 0 - 1e6 * drift / length;
    report.carrier_offset_hz = turn / length * rate;
    if (d_params.carrier_hz) {
        report.carrier_offset_ppm = 1e6 * turn / length * rate / *d_params.carrier_hz;
    }
    const double linewidth = d_ici.phase_steps() * rate / (2 * pi);
    report.linewidth_hz = linewidth > 0 ? std::optional(linewidth) : std::nullopt;
    if (d_noise.noise() > 0) {
        report.leakage_db = decibels(d_path->energy() / d_noise.noise());
    }
    if (const auto left = d_noise.leakage_left()) {
        report.leakage_left_db = decibels(std::max(*left, from_decibels(least_left_db)));
    }
    report.jitter_deg = d_jitter.is_seen() ? std::optional(degrees(d_jitter.rms())) : std::nullopt;
    report.blind_range_m = report.passband_db = 0;
    report.passband_doubt_db = report.distortion_dbc = std::nullopt;
    report.direct_path.clear();
    report.transmitter_skews.clear();
    const cvector used = doubled(weights);
    for (index m = 0; m < transmitters(); ++m) {
        const still_channel& still = d_still[m];
        const auto raise = [](std::optional<double>& worst, std::optional<double> own) {
            worst = std::max(worst, own);
        };
        raise(report.blind_range_m,
              (still.blind_samples() + d_direct_delay.value_or(0)) * d_params.range_resolution_m());
        raise(report.passband_db, passband_db(still.passbands(), weights, report.dead));
        raise(report.passband_doubt_db, passband_doubt_db(still, weights, report.dead));
        if (d_amplifiers[m].is_on()) {
            raise(report.distortion_dbc, decibels(d_amplifiers[m].distortion() + least_image));
        }
        report.transmitter_skews.push_back((sum(still.lags()) - sum(d_still[0].lags())) /
                                           d_params.elements);
        for (index n = 0; n < d_params.elements; ++n) {
            const cvector& passband = still.passbands()[n];
            report.direct_path.emplace_back(weighted_inner(passband, used, still.leakage()[n]) /
                                            weighted_energy(passband, used));
        }
    }
    report.iq_images_dbc.clear();
    for (const cdouble image : d_reader.images()) {
        report.iq_images_dbc.push_back(decibels(std::norm(image) + least_image));
    }
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/echo_finder.h"

#include "kernel/array/false_alarm.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

// The grids only have to find an echo, since the E-step fits its direction.
constexpr index beams_per_cell = 2;
constexpr index fewest_beams = 16;
constexpr double beam_scallop = 0.2; // the share that is lost midway between such beams
constexpr double ranges_per_cell = 2;
// Beams reach this far past the sector, to see the echoes that a wrong slope moves out of it.
constexpr double margin_cells = 1.5;
// This bounds the work that one frame causes.
constexpr index most_echoes = 32;
// An anchor's stated range may be off by a cell, and its peak needs a point on each side.
constexpr double anchor_reach_cells = 1.5;

// Noise may pass for an echo in one frame of a thousand at first. After patient_frames without an
// echo that chance has halved, and it goes on falling. So a silence ten times as long adds less
// than a tenth of a false echo.
constexpr double first_false_alarms = 1e-3;
constexpr double patient_frames = 20;
// A beam under 7 times the noise, or a total power under 3 deviations, is never that rare, so its
// chance is not worked out.
constexpr double least_beam_level = 7;
constexpr double least_deviations = 3;

// The median replaces the noise estimate if echoes make up more than this share of it. A smaller
// share is less than the median's own error.
constexpr double most_echo_in_noise = 0.3;

// Peaks closer than this are one echo. Further off, a peak is taken for a sidelobe if its amplitude
// is under sidelobe_margin times the envelope's, plus up to noise_margin times the noise's.
constexpr double same_peak_cells = 0.8;
constexpr double sidelobe_margin = 1.2;
constexpr double noise_margin = 3;

//! The delays searched, in cycles a subcarrier. They reach a little further than asked, so that an
//! echo at the very edge still makes a peak.
interval window(const parameters& params, std::optional<anchor> known)
{
    const double cell = 1.0 / params.subcarriers;
    if (!known) {
        const auto [near, far] = params.delays();
        return { near - cell / 2, far + cell / 2 };
    }
    require(known->range_m >= 0 && known->range_m <= params.unambiguous_range_m(),
            "the anchor's range, {:g} m, must be 0 to the unambiguous range of {:g} m",
            known->range_m,
            params.unambiguous_range_m());
    check_known_angle(params, known->angle_deg, "the anchor's angle");
    const double delay_cycles = params.delay(known->range_m);
    return { delay_cycles - anchor_reach_cells * cell, delay_cycles + anchor_reach_cells * cell };
}

index range_points(const range_profile& profile, int subcarriers)
{
    const double cells = (profile.delays()[1] - profile.delays()[0]) * subcarriers;
    return round_up(ceil_index(cells * ranges_per_cell) + 1, vector_width);
}

double peak_offset(const std::vector<float>& power, index j)
{
    return parabola_peak(std::sqrt(power[j - 1]), std::sqrt(power[j]), std::sqrt(power[j + 1]));
}

} // namespace

echo_finder::echo_finder(const parameters& params, std::optional<anchor> known)
    : d_params(params.checked()),
      d_anchor(known.has_value()),
      d_profile(params.elements, params.subcarriers, window(params, known)),
      d_ranges(d_profile, range_points(d_profile, params.subcarriers)),
      d_beams(params.elements, params.spacing_in_wavelengths() + 1),
      d_noise(params.elements, params.subcarriers)
{
    if (const manifold array(params); !array.is_line()) {
        d_grid = steering_grid::visible(array, beam_scallop);
    }
}

void echo_finder::aim(const interval& sector, bool slope_fixed)
{
    const index whole_circle = std::max<index>(beams_per_cell * d_params.elements, fewest_beams);
    const double step = 1 / real(whole_circle);
    const double margin = margin_cells / d_params.elements;
    const index beams = ceil_index((sector[1] - sector[0] + 2 * margin) / step) + 1;
    const bool narrow = slope_fixed && beams < whole_circle;
    d_frequencies.resize(narrow ? beams : whole_circle);
    for (index i = 0; i < count(d_frequencies); ++i) {
        d_frequencies[i] = (narrow ? sector[0] - margin : -0.5) + real(i) * step;
    }
}

// Where echoes outweigh the noise, low sidelobes are worth more than the 2 dB that a taper costs.
void echo_finder::suppress_clutter(const frame& input)
{
    d_array_power = &d_ranges.array_power(d_profile);
    const auto strongest = std::max_element(d_array_power->begin(), d_array_power->end());
    d_profile.snapshot(d_ranges.delay(real(strongest - d_array_power->begin())), d_snapshot);
    d_noise.estimate(d_profile.energies(), real(d_filter.used), d_snapshot, d_filter.gain);
    const cvector& weights = d_noise.cluttered() ? d_noise.tapered_weights() : d_filter.weights;
    const simd::moments filter = simd::moments_of(weights.data(), count(weights));
    d_gain = filter.total;
    d_bandwidth = filter.spread();
    if (d_noise.cluttered()) {
        d_profile.set_weights(weights.data());
        d_profile.project(input.y);
        d_array_power = &d_ranges.array_power(d_profile);
    }
}

double echo_finder::false_alarms(double level, bool coherent) const
{
    const index steps = d_ranges.points() - 1;
    if (coherent) {
        const index beams = count(d_frequencies);
        level = known_noise_level(level, d_noise.samples());
        return false_alarm_probability(
            level,
            uniform_axis_excursions(level,
                                    (square(d_params.elements) - 1) / 12,
                                    d_frequencies[1] - d_frequencies[0],
                                    beams),
            uniform_axis_excursions(level, d_bandwidth, d_ranges.step(), steps));
    }
    // Paulson's normal approximation to the ratio of two mean powers.
    const double own = 1 / (9 * d_noise.effective_elements());
    const double noise = 1 / (9 * d_noise.samples());
    const double root = std::cbrt(level);
    const double z = ((1 - noise) * root - (1 - own)) / std::sqrt(own + noise * root * root);
    return real(steps) * normal_cdf(-z);
}

double echo_finder::allowed_false_alarms() const
{
    return first_false_alarms / (1 + d_quiet_frames / patient_frames);
}

// A beam holds no more than the power over all elements, so only the peaks of that get beams.
void echo_finder::add_beam_peaks(const cvector& kappa, double unit)
{
    const std::vector<float>& power = *d_array_power;
    const double elements = d_params.elements;
    const double lowest =
        unit * (elements + std::max(least_beam_level, std::sqrt(elements))) / elements;
    const double cells = real(d_grid->size() * d_ranges.points());
    for (index j = 1; j + 1 < count(power); ++j) {
        if (power[j] > lowest && is_local_peak(power, j)) {
            const double delay_cycles = d_ranges.delay(real(j) + peak_offset(power, j));
            d_profile.snapshot(delay_cycles, d_snapshot);
            for (index n = 0; n < count(kappa); ++n) {
                d_snapshot[n] *= std::conj(kappa[n]);
            }
            const std::vector<float>& beams = d_grid->powers(d_snapshot);
            const double level = *std::max_element(beams.begin(), beams.end()) / unit;
            if (cells * std::exp(-known_noise_level(level, d_noise.samples())) <
                allowed_false_alarms()) {
                d_peaks.push_back({ delay_cycles, level });
            }
        }
    }
}

void echo_finder::add_peaks(const std::vector<float>& power, double unit, bool coherent)
{
    const double allowed = allowed_false_alarms();
    const double lowest =
        unit * (coherent ? least_beam_level : 1 + least_deviations / std::sqrt(d_params.elements));
    for (index j = 1; j + 1 < count(power); ++j) {
        if (power[j] > lowest && is_local_peak(power, j) &&
            false_alarms(power[j] / unit, coherent) < allowed) {
            const double offset = peak_offset(power, j);
            // What the array holds above the noise is on one scale for both kinds.
            const double excess =
                coherent ? power[j] / unit : (power[j] / unit - 1) * d_params.elements;
            d_peaks.push_back({ d_ranges.delay(real(j) + offset), excess });
        }
    }
}

void echo_finder::drop_sidelobes()
{
    std::sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.power > b.power;
    });
    const double cells_per_cycle =
        d_noise.cluttered() ? real(d_filter.used) : std::sqrt(12 * d_bandwidth);
    const index most = d_anchor ? 1 : most_echoes;
    auto kept = d_peaks.begin();
    for (peak weak : d_peaks) {
        bool explained = kept - d_peaks.begin() >= most;
        for (auto strong = d_peaks.begin(); strong != kept && !explained; ++strong) {
            const double cells =
                std::abs(wrapped(strong->delay_cycles - weak.delay_cycles)) * cells_per_cycle;
            // Hann's sidelobes lie this far under those of no taper.
            const double taper = d_noise.cluttered() ? std::max(1.0, square(square(cells) - 1)) : 1;
            const double sidelobe_energy = strong->power * sidelobe_envelope(cells) / taper;
            explained = cells < same_peak_cells ||
                        std::sqrt(weak.power) < std::sqrt(sidelobe_energy) * sidelobe_margin +
                                                    std::min(noise_margin, sidelobe_energy);
            weak.sidelobe_energy += sidelobe_energy;
        }
        if (!explained) {
            *kept++ = weak;
        }
    }
    d_peaks.erase(kept, d_peaks.end());
}

void echo_finder::find_peaks(const frame& input, const cvector& kappa)
{
    suppress_clutter(input);
    d_peaks.clear();
    const double unit = d_gain * d_params.elements;
    if (d_grid) {
        add_beam_peaks(kappa, unit * d_noise.through(kappa.data()));
    } else {
        d_beams.form(d_profile, kappa.data(), { d_frequencies.front(), d_frequencies.back() });
        d_map.compute(d_beams, d_frequencies, d_ranges);
        add_peaks(d_map.ridge(), unit * d_noise.through(kappa.data()), true);
    }
    add_peaks(*d_array_power, unit * d_noise.mean(), false);
    drop_sidelobes();
}

// The noise estimate leaves out the strongest echo only. If it is too high, a misfit is hidden.
bool echo_finder::echoes_pass_for_noise() const
{
    double others = 0;
    for (index i = 1; i < count(d_peaks); ++i) {
        others += d_peaks[i].power;
    }
    return !d_noise.cluttered() &&
           others > most_echo_in_noise * real(d_params.elements * d_filter.used);
}

bool echo_finder::find(const frame& input, const cvector& kappa, bool slope_fixed, echoes& found)
{
    if (!d_filter.apply(input, d_params.subcarriers, d_profile)) {
        return false;
    }
    d_noise.begin(input, d_filter, d_profile);
    if (!d_grid) {
        aim({ d_params.spatial_frequency(input.sector_deg[0]),
              d_params.spatial_frequency(input.sector_deg[1]) },
            slope_fixed);
    }
    find_peaks(input, kappa);
    if (echoes_pass_for_noise()) {
        d_noise.suspect_clutter();
        find_peaks(input, kappa);
    }
    d_quiet_frames = d_peaks.empty() ? d_quiet_frames + 1 : 0;

    for (const auto& [delay_cycles, power, sidelobe_energy] : d_peaks) {
        echo& added = found.emplace_back();
        if (!d_recycled.empty()) {
            added = std::move(d_recycled.back());
            d_recycled.pop_back();
        }
        snapshot(delay_cycles, added.snapshot);
        added.range = delay_cycles * d_params.subcarriers;
        added.sidelobe_energy = sidelobe_energy;
        added.sector_deg = input.sector_deg;
        added.first = !d_anchor && delay_cycles == d_peaks.front().delay_cycles;
        added.kind = kind();
    }
    return true;
}

void echo_finder::snapshot(double delay_cycles, cvector& out) const
{
    d_profile.snapshot(delay_cycles, out);
    const auto scale = static_cast<float>(1 / std::sqrt(d_gain * d_noise.mean()));
    for (auto& value : out) {
        value *= scale;
    }
}

void echo_finder::recycle(echoes& used)
{
    for (echo& each : used) {
        if (each.kind == kind()) {
            d_recycled.push_back(std::move(each));
        }
    }
    used.clear();
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/outside_echoes.h"

#include "kernel/array/false_alarm.h"
#include "kernel/array/peak_shape.h"
#include "kernel/dsp/vectors.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

// Under this level, in units of the noise, a skirt too faint to show may have lifted the peak.
constexpr double marginal_level = 30;
// One cell to either side, a target's output is zero and a sidelobe's is −1 times its own. For a
// target that is not marginal, noise seldom brings that ratio under this.
constexpr double sidelobe_flanks = -0.2;
// A skirt with less than this share of a peak's power hardly changes how often noise makes one.
constexpr double least_share = 0.02;
// Of the random sidelobes that uneven data gives, the highest is about so many times their mean.
constexpr double highest_over_mean = 5;
// Noise reaches this level in one of 160,000 cells.
constexpr double faintest_path = 12;
// These two bound the time spent on a scene that a few paths do not describe.
constexpr index most_paths = 8;
constexpr int most_rounds = 12;
// A target on the window's edge may be fitted beyond it, by so many cells or standard errors.
constexpr double edge_cells = 0.25;
constexpr double edge_deviations = 3;
// Keeps the fit solvable when two paths have come to the same delay.
constexpr double diagonal_loading = 1e-6;
// A path between the FFT's bins is then at most 0.9 dB lower, and well within Newton's reach.
constexpr index bins_per_cell = 2;

} // namespace

outside_echoes::outside_echoes(const parameters& params, residual& rest)
    : d_residual(rest),
      d_subcarriers(params.subcarriers),
      d_delays(params.delays()),
      d_fft(fourier::fast_size(bins_per_cell * d_subcarriers)),
      d_steering(params.elements)
{
}

// An echo that comes a little early belongs to a window that starts at zero.
double outside_echoes::cells_outside(double delay) const
{
    const double near = d_delays[0] == 0 ? -d_cell : d_delays[0];
    const double from_middle = std::abs(wrapped(delay - (near + d_delays[1]) / 2));
    return (from_middle - (d_delays[1] - near) / 2) / d_cell;
}

bool outside_echoes::is_suspect(const point_echo& peak)
{
    const run_weights& weights = d_residual.weights();
    const index fullest = weights.fullest_frame();
    const double bandwidth =
        weights.tapered()
            ? simd::moments_of(d_residual.run().frames()[fullest].x, d_subcarriers).spread()
            : weights.bandwidth();
    d_cell = 1 / std::sqrt(12 * bandwidth + 1); // L equal subcarriers have σ² = (L² − 1)/12
    if (d_delays[1] - d_delays[0] > 1 - d_cell) {
        return false;
    }
    const double from_edge = std::min(peak.delay - d_delays[0], d_delays[1] - peak.delay);
    // Data of uneven magnitude gives one frame a skirt of no shape. In a run, that is a floor under
    // all Doppler shifts, which the background allows for.
    return (weights.frames() == 1 && d_residual.cluttered()) ||
           peak.strength() < marginal_level * d_residual.noise() ||
           from_edge < edge_cells * d_cell ||
           d_residual.fitter().flanks(peak, d_cell) < sidelobe_flanks;
}

//! What \p peak's Doppler shift and walk do to each subcarrier of frame \p m.
void outside_echoes::motion(const point_echo& peak, index m, cvector& out) const
{
    const double time = centred(m, d_residual.weights().frames());
    const double walked = peak.walk * time;
    out.resize(d_subcarriers);
    oscillate(phasor(peak.doppler * time - walked * centred(0, d_subcarriers)),
              -walked,
              d_subcarriers,
              out.data());
}

//! Calls use(frame) for each usable one, with its matched filter for zero delay in d_filter.
template <typename Use>
void outside_echoes::for_each_filter(const point_echo& peak, const Use& use)
{
    const run_weights& weights = d_residual.weights();
    const frame* frames = d_residual.run().frames();
    const auto taper = [&](index m) { return weights.tapered() ? weights.doppler_taper()[m] : 1; };
    d_still.assign(d_subcarriers, 0);
    d_filter.resize(d_subcarriers);
    for (index m = 0; weights.removes_clutter() && m < weights.frames(); ++m) {
        if (weights.usable(m)) {
            motion(peak, m, d_motion);
            simd::weigh(d_motion.data(), frames[m].x, d_subcarriers, d_filter.data());
            simd::add_matched(
                d_filter.data(), frames[m].x, taper(m), 1, d_subcarriers, d_still.data());
        }
    }
    for (index s = 0; weights.removes_clutter() && s < d_subcarriers; ++s) {
        d_still[s] *= std::isnormal(weights.sent()[s]) ? 1 / weights.sent()[s] : 0;
    }
    for (index m = 0; m < weights.frames(); ++m) {
        if (!weights.usable(m)) {
            continue;
        }
        motion(peak, m, d_motion);
        scale(d_motion, taper(m), d_filter);
        add_scaled(d_still, -taper(m), d_filter);
        simd::weigh(d_filter.data(), frames[m].x, d_subcarriers, d_filter.data());
        for (index s = 0; weights.tapered() && s < d_subcarriers; ++s) {
            d_filter[s] *= weights.range_taper()[s];
        }
        use(frames[m]);
    }
}

void outside_echoes::gather_beam(const point_echo& peak)
{
    d_residual.beams().respond(peak, 1, d_steering.data());
    for (cvector* sums : { &d_beam, &d_gains }) {
        sums->resize(d_subcarriers);
        std::fill(sums->begin(), sums->end(), cfloat());
    }
    d_row.resize(d_subcarriers);
    for_each_filter(peak, [&](const frame& input) {
        simd::scale(input.y, std::conj(d_steering[0]), d_subcarriers, d_row.data());
        for (index n = 1; n < count(d_steering); ++n) {
            simd::add_scaled(
                input.y + n * d_subcarriers, std::conj(d_steering[n]), d_subcarriers, d_row.data());
        }
        simd::add_matched(d_row.data(), d_filter.data(), 1, 1, d_subcarriers, d_beam.data());
        simd::weigh(d_motion.data(), input.x, d_subcarriers, d_row.data());
        simd::add_matched(d_row.data(), d_filter.data(), 1, 1, d_subcarriers, d_gains.data());
    });
    d_gain = inner(ramp(0), d_gains).real();
    const auto in_use =
        std::count_if(d_gains.begin(), d_gains.end(), [](cfloat gain) { return gain.real() > 0; });
    // Random gains put Σ gain² at each delay. Equal ones account for 1/in_use of that.
    const double uneven = energy(d_gains) / square(d_gain) - 1 / real(in_use);
    d_pedestal = highest_over_mean * std::max(uneven, 0.0);
}

//! The delay of the beam's highest point, for as long as anything outside could matter to \p peak.
std::optional<double> outside_echoes::next_delay(const point_echo& peak)
{
    std::copy(d_beam.begin(), d_beam.end(), d_fft.in());
    const cfloat* bins = d_fft.run();
    const double faintest = faintest_path * d_residual.noise() * peak.gains.noise;
    double highest = 0;
    double at_highest = 0;
    bool matters = false;
    for (index bin = 0; bin < d_fft.size(); ++bin) {
        const double power = std::norm(bins[bin]);
        if (power < faintest) {
            continue;
        }
        const double delay = real(bin) / real(d_fft.size());
        if (power > highest) {
            highest = power;
            at_highest = delay;
        }
        const double skirt =
            power * (sidelobe_envelope(wrapped(delay - peak.delay) / d_cell) + d_pedestal);
        matters = matters || (cells_outside(delay) > 0 && skirt > least_share * peak.power());
    }
    return matters ? std::optional(at_highest) : std::nullopt;
}

//! b(delay), from the middle subcarrier. It is valid until the next call.
const cvector& outside_echoes::ramp(double delay)
{
    d_ramp.resize(d_subcarriers);
    oscillate(phasor(-delay * centred(0, d_subcarriers)), -delay, d_subcarriers, d_ramp.data());
    return d_ramp;
}

void outside_echoes::add_to_beam(const path& echo, double sign)
{
    weigh(ramp(echo.delay), d_gains, d_row);
    add_scaled(d_row, sign * echo.amplitude, d_beam);
}

//! A Newton step on the logarithm of \p echo's power. Returns the power of what that changed.
double outside_echoes::refit(path& echo)
{
    add_to_beam(echo, 1);
    std::array<cdouble, 3> sums{};
    for (index s = 0; s < d_subcarriers; ++s) {
        const cdouble term(d_beam[s] * std::conj(d_ramp[s]));
        const cdouble rate(0, 2 * pi * centred(s, d_subcarriers) * d_cell);
        sums = { sums[0] + term, sums[1] + term * rate, sums[2] + term * rate * rate };
    }
    const cdouble slope = sums[1] / sums[0];
    const double curvature = (slope * slope - sums[2] / sums[0]).real();
    const double step = slope.real() / std::max(curvature, std::abs(slope.real()) / longest_step);
    const path before = echo;
    echo.delay += std::isfinite(step) ? step * d_cell : 0;
    echo.amplitude = inner(ramp(echo.delay), d_beam) / d_gain;
    add_to_beam(echo, -1);
    const double moved = square(pi * (echo.delay - before.delay) / d_cell) / 3;
    return square(d_gain) *
           (moved * std::norm(echo.amplitude) + std::norm(echo.amplitude - before.amplitude));
}

// Those inside the window are fitted too, or their sidelobes would bias the rest.
void outside_echoes::find_paths(const point_echo& peak)
{
    const double settled = negligible_error * d_residual.noise() * peak.gains.noise;
    d_paths.clear();
    while (count(d_paths) < most_paths) {
        const std::optional<double> delay = next_delay(peak);
        if (!delay) {
            return;
        }
        d_paths.push_back({ *delay, 0 });
        double change = std::numeric_limits<double>::infinity();
        for (int round = 0; round < most_rounds && change > settled; ++round) {
            change = 0;
            std::for_each(
                d_paths.rbegin(), d_paths.rend(), [&](path& each) { change += refit(each); });
        }
    }
}

bool outside_echoes::is_outside(const path& echo, const point_echo& peak) const
{
    const double snr = std::norm(echo.amplitude * d_gain) / (d_residual.noise() * peak.gains.noise);
    const double error = std::sqrt(3 / (2 * snr)) / pi; // the Cramér-Rao bound, in cells
    return cells_outside(echo.delay) > std::max(edge_cells, edge_deviations * error);
}

// Each element has amplitudes of its own, from a least-squares fit of all paths together.
void outside_echoes::subtract_outside(const point_echo& peak)
{
    const index elements = count(d_steering);
    const index paths = count(d_paths);
    cvector outputs(elements * d_subcarriers);
    for_each_filter(peak, [&](const frame& input) {
        simd::add_matched(input.y, d_filter.data(), 1, elements, d_subcarriers, outputs.data());
    });
    Eigen::MatrixXcd overlaps(paths, paths);
    Eigen::MatrixXcd amplitudes(paths, elements);
    for (index k = 0; k < paths; ++k) {
        for (index l = 0; l < paths; ++l) {
            overlaps(k, l) = inner(ramp(d_paths[k].delay - d_paths[l].delay), d_gains);
        }
        ramp(d_paths[k].delay);
        for (index n = 0; n < elements; ++n) {
            amplitudes(k, n) =
                simd::inner(d_ramp.data(), &outputs[n * d_subcarriers], d_subcarriers);
        }
    }
    overlaps.diagonal() *= 1 + diagonal_loading;
    const Eigen::LLT<Eigen::MatrixXcd> factors(overlaps);
    for (index n = 0; n < elements; ++n) {
        amplitudes.col(n) = factors.solve(amplitudes.col(n)).eval();
    }

    std::fill(outputs.begin(), outputs.end(), 0);
    for (index k = 0; k < paths; ++k) {
        ramp(d_paths[k].delay);
        for (index n = 0; is_outside(d_paths[k], peak) && n < elements; ++n) {
            simd::add_scaled(d_ramp.data(),
                             cfloat(-amplitudes(k, n)),
                             d_subcarriers,
                             &outputs[n * d_subcarriers]);
        }
    }
    const frame* frames = d_residual.run().frames(); // these may be d_frames already
    d_frames.resize(d_residual.weights().frames());
    d_y.resize(d_frames.size() * outputs.size());
    for (index m = 0; m < count(d_frames); ++m) {
        cfloat* y = &d_y[m * outputs.size()];
        motion(peak, m, d_motion);
        simd::weigh(d_motion.data(), frames[m].x, d_subcarriers, d_row.data());
        if (!d_residual.weights().usable(m)) { // so that it is left out again
            std::fill(d_row.begin(), d_row.end(), 0);
        }
        for (index row = 0; row < count(outputs); row += d_subcarriers) {
            simd::weigh_onto(
                &outputs[row], d_row.data(), frames[m].y + row, d_subcarriers, y + row);
        }
        d_frames[m] = { y, frames[m].x, frames[m].sector_deg };
    }
}

bool outside_echoes::remove_causes_of(const point_echo& peak)
{
    if (!is_suspect(peak)) {
        return false;
    }
    gather_beam(peak);
    find_paths(peak);
    cdouble skirt = 0;
    for (const path& each : d_paths) {
        if (is_outside(each, peak)) {
            skirt += each.amplitude * inner(ramp(peak.delay - each.delay), d_gains);
        }
    }
    if (!(std::norm(skirt) > least_share * peak.power())) {
        return false;
    }
    subtract_outside(peak);
    return true;
}

} // namespace gr::isac::kernel

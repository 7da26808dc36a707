// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/echo_patch.h"

#include "kernel/dsp/interpolation.h"

namespace gr::isac::kernel {
namespace {

using interpolation::blend;
using interpolation::first_tap;
using interpolation::taps;

// P segments keep 1 − 1/P² of what the frames tell of the Doppler shift: 0.07 dB is lost.
constexpr index fewest_segments = 8;
// Within a cell of zero, clutter removal leaves less to tell it by, so there are up to so many.
constexpr double most_slow_segments = 32;
// Walking 1/32 of a cell within a segment takes about 1e-4 of the amplitude.
constexpr double segments_per_cell_walked = 32;

// Samples beyond the interpolation's taps: room_cells either way, at up to two samples a cell.
constexpr index spare_samples = 6;

using strip = std::array<float, simd::strip_row>;

} // namespace

echo_patch::echo_patch(const coherent_run& run, const parameters& params)
    : d_run(run),
      d_elements(params.elements),
      d_cells{ 1.0 / params.elements,
               1.0 / params.subcarriers,
               1 / real(run.weights().frames()),
               1 / real(run.weights().frames() * params.subcarriers) },
      d_rotations(run.weights().frames()),
      d_frame_times(d_rotations.size())
{
    d_steering.fill(cvector(d_elements));
}

void echo_patch::cut(const point_echo& around)
{
    const run_weights& weights = d_run.weights();
    const range_profile& profile = d_run.profile();
    const index frames = weights.frames();
    const double walked = std::abs(around.walk) * real(frames) * profile.rate();
    d_doppler = around.doppler;
    d_length = std::min(round_up(taps + spare_samples + ceil_index(walked), vector_width),
                        profile.length());
    d_first_sample =
        std::clamp<index>(floor_index(profile.position(around.delay)) + 1 - d_length / 2,
                          0,
                          profile.length() - d_length);

    index first = 0;
    index end = frames;
    for (; !weights.usable(first); ++first) {
    }
    for (; !weights.usable(end - 1); --end) {
    }
    const index wanted =
        ceil_index(segments_per_cell_walked * std::abs(around.walk) / d_cells[walk_axis]);
    const double cells = std::abs(d_doppler) * real(frames);
    const index if_slow = weights.removes_clutter()
                              ? ceil_index(std::min(fewest_segments / cells, most_slow_segments))
                              : 0;
    const index parts = std::min(std::max({ wanted, if_slow, fewest_segments }), end - first);
    d_sums.reshape(parts * d_elements, 2 * d_length);
    d_segments.clear();
    const cdouble step = phasor(-d_doppler);
    cdouble rotation = phasor(-d_doppler * centred(first, frames));
    for (index part = 0; part < parts; ++part) {
        const index from = first + (end - first) * part / parts;
        const index to = first + (end - first) * (part + 1) / parts;
        segment made{};
        double total = 0;
        for (index m = from; m < to; ++m, rotation *= step) {
            const double gain = weights.frame_gains()[m];
            d_rotations[m] = cfloat(rotation);
            total += gain;
            made.time += gain * centred(m, frames);
            made.gain += gain * rotation;
            made.tapered_gain += gain * weights.doppler_taper()[m] * rotation;
        }
        if (total == 0) {
            continue;
        }
        made.time /= total;
        std::fill(d_frame_times.begin() + from,
                  d_frame_times.begin() + to,
                  static_cast<float>(made.time));
        const index stride = 2 * profile.length();
        for (index n = 0; n < d_elements; ++n) {
            const float* rows = d_run.history()[n] + from * stride + d_first_sample;
            simd::sum_rows({ rows, stride, profile.length(), to - from, d_length },
                           &d_rotations[from],
                           d_sums[segments() * d_elements + n]);
        }
        d_segments.push_back(made);
    }
}

//! Where \p at lies at \p time among \p length samples from \p first, kept clear of their ends.
double echo_patch::position(const point_echo& at, double time, index first, index length) const
{
    constexpr double reach = real(taps) / 2;
    constexpr double rounding = 1e-9; // keeps the last tap inside
    const double exact = d_run.profile().position(at.delay + at.walk * time) - real(first);
    return std::clamp(exact, reach - 1, real(length) - reach - rounding);
}

void echo_patch::aim(const bearing& from, array_beams& beams)
{
    cvector& weights = d_steering[0];
    beams.respond(from, 1, weights.data());
    simd::conjugate(weights.data(), d_elements, weights.data());
    if (!beams.frequencies()) {
        return;
    }
    for (index n = 0; n < d_elements; ++n) {
        const auto rate = static_cast<float>(2 * pi * centred(n, d_elements) * d_cells[angle_axis]);
        d_steering[1][n] = { -rate * weights[n].imag(), rate * weights[n].real() };
        d_steering[2][n] = -rate * rate * weights[n];
    }
}

expansion echo_patch::expand(const point_echo& at, array_beams& beams)
{
    aim(at, beams);
    const double samples_per_cell = d_run.profile().rate() * d_cells[range_axis];
    const std::array<double, 3> scales{ 1, samples_per_cell, square(samples_per_cell) };
    // Each axis differentiates across the array or along the profile, and brings a factor.
    constexpr per_axis<index> across{ 1, 0, 0, 0 };
    constexpr per_axis<index> along{ 0, 1, 0, 1 };
    const index moving = segments() > 1 ? axes : doppler_axis;
    const index orders = beams.frequencies() ? 3 : 1;
    expansion sum;
    for (index p = 0; p < segments(); ++p) {
        const double time = d_segments[p].time;
        const double place = position(at, time, d_first_sample, d_length);
        const index start = std::min(first_tap(place), d_length - vector_width);
        const index tap = first_tap(place) - start;
        const std::array weights{ interpolation::weights(place, 0),
                                  interpolation::weights(place, 1),
                                  interpolation::weights(place, 2) };
        const cdouble rotation = phasor((d_doppler - at.doppler) * time);
        std::array<std::array<cdouble, 3>, 3> terms{};
        for (index i = 0; i < orders; ++i) {
            strip beam;
            simd::sum_rows({ d_sums[p * d_elements] + start,
                             2 * d_length,
                             d_length,
                             d_elements,
                             vector_width },
                           d_steering[i].data(),
                           beam.data());
            for (index j = 0; i + j < 3; ++j) {
                terms[i][j] = rotation * scales[j] *
                              cdouble(blend(weights[j], &beam[tap], &beam[vector_width + tap]));
            }
        }
        const double share = time * d_cells[doppler_axis];
        const per_axis<cdouble> factors{ 1, 1, { 0, -2 * pi * share }, share };
        sum.value += terms[0][0];
        for (index a = 0; a < moving; ++a) {
            sum.slopes[a] += factors[a] * terms[across[a]][along[a]];
            for (index b = 0; b <= a; ++b) {
                sum.curvatures[a][b] +=
                    factors[a] * factors[b] * terms[across[a] + across[b]][along[a] + along[b]];
                sum.curvatures[b][a] = sum.curvatures[a][b];
            }
        }
    }
    return sum;
}

cdouble echo_patch::output(const point_echo& at, array_beams& beams)
{
    beams.respond(at, 1, d_steering[0].data());
    return simd::inner(d_steering[0].data(), snapshot(at).data(), d_elements);
}

filter_gains echo_patch::gains(double doppler, gain_expansion* signal) const
{
    const run_weights& weights = d_run.weights();
    if (!weights.removes_clutter()) {
        if (signal != nullptr) {
            *signal = { weights.full_gains().signal };
        }
        return weights.full_gains();
    }
    std::array<cdouble, 3> sums{};
    cdouble tapered = 0;
    for (const segment& each : d_segments) {
        const cdouble rotation = phasor((d_doppler - doppler) * each.time);
        const cdouble rate(0, -2 * pi * each.time * d_cells[doppler_axis]);
        const cdouble term = rotation * each.gain;
        sums = { sums[0] + term, sums[1] + term * rate, sums[2] + term * rate * rate };
        tapered += rotation * each.tapered_gain;
    }
    if (signal != nullptr) {
        const double factor = -2 * weights.full_gains().signal / square(weights.total_gain());
        *signal = { weights.gains(sums[0], tapered).signal };
        signal->slopes[0] = factor * (std::conj(sums[0]) * sums[1]).real();
        signal->curvatures[0][0] =
            factor * (std::norm(sums[1]) + (std::conj(sums[0]) * sums[2]).real());
    }
    return weights.gains(sums[0], tapered);
}

const cvector& echo_patch::snapshot(const point_echo& at)
{
    d_snapshot.assign(d_elements, 0);
    for (index p = 0; p < segments(); ++p) {
        const double place = position(at, d_segments[p].time, d_first_sample, d_length);
        const auto weights = interpolation::weights(place);
        const cfloat rotation(phasor((d_doppler - at.doppler) * d_segments[p].time));
        for (index n = 0; n < d_elements; ++n) {
            const float* row = d_sums[p * d_elements + n] + first_tap(place);
            d_snapshot[n] += rotation * blend(weights, row, row + d_length);
        }
    }
    return d_snapshot;
}

} // namespace gr::isac::kernel

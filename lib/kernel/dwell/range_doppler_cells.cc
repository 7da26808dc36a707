// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/range_doppler_cells.h"

namespace gr::isac::kernel {
namespace {

// Rounding up to whole strips makes it two or more in most windows.
constexpr double least_points_per_cell = 1.85;
// A walk of w cells that is not followed takes (π·w)²/36 of the power: here 0.24 dB.
constexpr double walk_ignored = 0.45;
// Following a walk in such steps loses 0.02 dB.
constexpr double moves_per_cell = 8;
// A window of four hops with this "exponential of semicircle" shape aliases 1e-3 of the amplitude.
constexpr double window_shape = 9.2;

index power_of_two_from(double least)
{
    index size = 1;
    for (; real(size) < least; size *= 2) {
    }
    return size;
}

// Within one of B bands, walks differ from the band's by up to 1/B of the fastest. But the
// bands' window grows with B, and beyond √M bands the walk within it loses more than that gains.
index bands_for(double fastest_walk, index frames)
{
    constexpr index fewest = 4;         // the shortest transform that simd::split_bands() has
    constexpr double to_nearest = 0.65; // rounding up from here gives a power of two near √M
    const index most = power_of_two_from(to_nearest * std::sqrt(real(frames)));
    if (fastest_walk <= walk_ignored || frames < fewest * fewest) {
        return 1;
    }
    return std::max(fewest, std::min(power_of_two_from(fastest_walk / walk_ignored), most));
}

} // namespace

range_doppler_cells::plan::plan(index size) : twiddles(size), order(size)
{
    for (index i = 0; i < size; ++i) {
        twiddles[i] = cfloat(phasor(-real(i) / real(size)));
        order[i] = order[i / 2] / 2 + i % 2 * (size / 2);
    }
}

range_doppler_cells::range_doppler_cells(const coherent_run& run, const parameters& params)
    : d_frames(run.weights().frames()),
      d_length(run.profile().length()),
      d_dopplers(power_of_two_from(2 * real(d_frames))),
      d_fastest_walk(std::abs(walk_per_doppler(params)) *
                     real((d_frames - 1) * params.subcarriers) / 2),
      d_bands(bands_for(d_fastest_walk, d_frames)),
      d_hop(std::max<index>(d_bands / 2, 1)),
      d_steps(d_bands == 1 ? d_frames : (d_frames - 2) / d_hop + 4),
      d_across_bands(d_bands),
      d_along_band(d_dopplers / d_hop),
      d_scales(d_dopplers / d_bands, 1),
      d_places(d_dopplers),
      d_bins(d_dopplers),
      d_stretches(d_bands),
      d_strip(d_dopplers / d_hop, simd::strip_row)
{
    const auto [near, far] = params.delays();
    const double cells = (far - near) * params.subcarriers;
    const index points = round_up(ceil_index(cells * least_points_per_cell) + 1, vector_width);
    const index moves = d_bands == 1 ? 0 : floor_index(d_fastest_walk / 2 * moves_per_cell);
    for (index move = -moves; move <= moves; ++move) {
        const double by = real(move) / (moves_per_cell * params.subcarriers);
        d_grids.emplace_back(run.profile(), interval{ near + by, far + by }, points);
    }
    const plan kept(count(d_scales));
    for (index bin = 0; bin < d_dopplers; ++bin) {
        d_places[bin] = bin - bin % count(d_scales) + kept.order[bin % count(d_scales)];
        d_bins[d_places[bin]] = bin;
    }
    for (index band = 0; band < d_bands; ++band) {
        auto& stretches = d_stretches[band];
        for (index step = 0; step < d_steps; ++step) {
            if (stretches.empty() || stretches.back().grid != grid_for(band, step)) {
                stretches.push_back({ step, 0, grid_for(band, step) });
            }
            ++stretches.back().rows;
        }
    }
    if (d_bands > 1) {
        prepare_bands();
    }
    constexpr index padding = 3; // rows, which keep the elements from sharing cache sets
    d_values.reshape(params.elements, (strips() * d_dopplers + padding) * simd::strip_row);
}

// Band b has its middle at ν_b = (b + ½)/B, and its row at frame t is
//     v[t] = Σ_i g(i)·exp(−j·2π·ν_b·i)·z[t + i].
// Then Σ_t v[t]·exp(−j·2π·ν·t), over every hop, is z's transform at ν times ĝ(ν − ν_b)/hop.
void range_doppler_cells::prepare_bands()
{
    std::vector<double> shape;
    for (index i = -d_bands; i < d_bands; ++i) {
        const double place = real(i) / real(d_bands);
        shape.push_back(std::exp(window_shape * (std::sqrt(1 - square(place)) - 1)));
        d_window.emplace_back(shape.back() * phasor(-place / 2));
    }
    for (index bin = 0; bin < count(d_scales); ++bin) {
        const double offset = real(bin - count(d_scales) / 2) / real(d_dopplers);
        double droop = 0;
        for (index i = -d_bands; i < d_bands; ++i) {
            droop += shape[i + d_bands] * std::cos(2 * pi * offset * real(i));
        }
        d_scales[d_places[bin]] = static_cast<float>(real(d_hop) / droop);
    }
    d_band_rows.reshape(d_bands, d_steps * 2 * d_length + simd::strip_row);
}

index range_doppler_cells::grid_for(index band, index step) const
{
    const index middle = count(d_grids) / 2;
    const double band_doppler = (real(band) + 0.5) / real(d_bands) - (2 * band < d_bands ? 0 : 1);
    const double time = centred((step - 1) * d_hop, d_frames) / real(d_frames - 1);
    const double cells =
        -2 * band_doppler * d_fastest_walk * time; // an approach shortens the delay
    return middle + std::clamp(floor_index(cells * moves_per_cell + 0.5), -middle, middle);
}

void range_doppler_cells::transform_band(index band, const float* rows, float* cells)
{
    const simd::strip_transform job{ d_strip.rows(),
                                     d_along_band.twiddles.data(),
                                     d_steps,
                                     d_bands > 1 ? d_scales.data() : nullptr,
                                     band % 2 == 1 };
    for (index strip = 0; strip < strips(); ++strip) {
        for (const auto& [first, size, grid] : d_stretches[band]) {
            d_grids[grid].interpolate(
                strip, rows + first * 2 * d_length, size, d_length, d_strip[first]);
        }
        const index row = strip * d_dopplers + band * count(d_scales);
        simd::transform_strip(job, d_strip[0], cells + row * simd::strip_row);
    }
}

void range_doppler_cells::transform(const float* history, float* cells)
{
    if (d_bands == 1) {
        transform_band(0, history, cells);
        return;
    }
    const simd::filter_bank bank{
        d_bands, d_window.data(), d_across_bands.twiddles.data(), d_across_bands.order.data()
    };
    for (index step = 0; step < d_steps; ++step) {
        simd::split_bands(bank,
                          { history, 2 * d_length, d_length, d_frames, d_length },
                          (step - 1) * d_hop,
                          d_strip[0],
                          d_band_rows[0] + step * 2 * d_length,
                          d_band_rows.columns());
    }
    for (index band = 0; band < d_bands; ++band) {
        transform_band(band, d_band_rows[band], cells);
    }
}

void range_doppler_cells::compute(const coherent_run& run)
{
    for (index n = 0; n < d_values.rows(); ++n) {
        transform(run.history()[n], d_values[n]);
    }
}

void range_doppler_cells::snapshot(index bin, index range, cvector& out) const
{
    const index place = row(bin, range) * simd::strip_row + range % vector_width;
    out.resize(d_values.rows());
    for (index n = 0; n < d_values.rows(); ++n) {
        out[n] = { d_values[n][place], d_values[n][place + vector_width] };
    }
}

} // namespace gr::isac::kernel

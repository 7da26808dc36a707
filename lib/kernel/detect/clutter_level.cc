// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/clutter_level.h"

namespace gr::isac::kernel {
namespace {

// In a shorter run, every cell is the neighbour of the echo or of its mirror image.
constexpr index fewest_frames = 8;
// Sidelobes can have a null at every whole cell, so the spectrum is taken between them too.
constexpr index bins_per_cell = 2;
// Spread clutter shows in so many cells next to zero Doppler, if anywhere.
constexpr double core_cells = 3;
// The fewest and the most cells either side of the mirror image. With 65 cells in all, having to
// estimate the level costs 0.6 dB.
constexpr interval half_width{ 2, 32 };
// What a target leaves within so many cells of itself is its own spread.
constexpr double guard_cells = 2;
// Clutter falls away from zero Doppler. A mirror image this many times as strong as the cells next
// to zero holds a second target, which a median passes over and a mean does not.
constexpr double most_over_core = 2;
// Noise alone passes for clutter in about one test in 100,000.
constexpr double deviations = 4.3;
// Where the run has clutter anyway, it is one test in ten.
constexpr double deviations_in_clutter = 1.3;

//! Whether a mean of so many \p samples of noise would rarely reach \p ratio times its own mean.
bool above_noise(double ratio, double samples, double by = deviations)
{
    // Wilson and Hilferty: the cube root of that mean is close to normal.
    const double variance = 1 / (9 * samples);
    return std::cbrt(ratio) > 1 - variance + by * std::sqrt(variance);
}

} // namespace

std::optional<level_estimate>
median_above_noise(const std::vector<float>& strengths, double samples, double noise)
{
    const index size = count(strengths);
    const index middle = (size - 1) / 2;
    // The gaps between n sorted exponentials have the means 1/n, 1/(n − 1), and so on. Their sum
    // up to the median is close to this logarithm.
    const double expected = std::log((real(size) + 0.5) / (real(size - middle) - 0.5));
    const double mean = simd::nth_smallest(strengths.data(), size, middle) / expected;
    // A median is worth about half as many samples.
    return above_noise(mean / noise, samples / 2)
               ? std::optional(level_estimate{ mean, samples / 2 })
               : std::nullopt;
}

clutter_level::clutter_level(index frames)
    : d_fft(bins_per_cell * frames, -1), d_spectrum(d_fft.size())
{
}

void clutter_level::find_spectrum(const point_echo& echo,
                                  const cvector& series,
                                  const run_weights& weights)
{
    const index frames = weights.frames();
    const auto& gains = weights.frame_gains();
    const double scale = 1 / std::sqrt(weights.full_gains().noise);
    const cdouble step = phasor(echo.doppler);
    cdouble own = echo.value / echo.gains.signal * phasor(echo.doppler * centred(0, frames));
    cdouble still = 0;
    cfloat* rest = d_fft.in();
    for (index m = 0; m < frames; ++m, own *= step) {
        const cdouble value = scale * (cdouble(series[m]) - gains[m] * own);
        rest[m] = cfloat(value);
        still += value;
    }
    still /= weights.total_gain();
    for (index m = 0; m < frames; ++m) {
        rest[m] -= cfloat(gains[m] * still);
    }
    const cfloat* bins = d_fft.run();
    const bool backwards = wrapped(echo.doppler) > 0;
    for (index k = 1; k < d_fft.size(); ++k) {
        d_spectrum[k] = std::norm(bins[backwards ? d_fft.size() - k : k]);
    }
}

//! Appends the bins from cell \p first to cell \p last, bar zero Doppler.
void clutter_level::gather(double first, double last)
{
    const index end = std::min(d_fft.size(), floor_index(last * bins_per_cell) + 1);
    const index start = std::clamp<index>(ceil_index(first * bins_per_cell), 1, d_fft.size());
    d_bins.insert(
        d_bins.end(), d_spectrum.begin() + start, d_spectrum.begin() + std::max(start, end));
}

double clutter_level::mean() const
{
    return std::accumulate(d_bins.begin(), d_bins.end(), 0.0) / real(count(d_bins));
}

std::optional<level_estimate> clutter_level::at(const point_echo& echo,
                                                const cvector& series,
                                                const run_weights& weights,
                                                double noise,
                                                bool shown_clutter)
{
    const index frames = weights.frames();
    const double cell = std::abs(wrapped(echo.doppler)) * real(frames);
    // A still echo, where those are wanted, is its own mirror image.
    if (weights.usable_frames() < fewest_frames || (!weights.removes_clutter() && cell < 0.5)) {
        return std::nullopt;
    }
    find_spectrum(echo, series, weights);

    // A bin is less than one independent sample: there are two a cell, and tapers and lost frames
    // widen the cell.
    const double independent = weights.independent_frames() / real(d_fft.size());
    const auto samples = [&] { return std::max(1.0, independent * real(count(d_bins))); };

    d_bins.clear();
    gather(0, core_cells);
    gather(real(frames) - core_cells, real(frames));
    const double core = mean();
    const bool spread =
        above_noise(core / noise, samples(), shown_clutter ? deviations_in_clutter : deviations);

    const double half = std::clamp(cell / 2, half_width[0], half_width[1]);
    d_bins.clear();
    gather(cell - half, std::min(cell + half, real(frames) - cell - guard_cells));
    if (d_bins.empty()) {
        return std::nullopt;
    }
    if (const double mirror = mean(); spread && mirror < most_over_core * core) {
        return level_estimate{ std::max(mirror, noise), samples() };
    }
    if (const auto mirror = median_above_noise(d_bins, samples(), noise)) {
        return mirror;
    }
    // A faint floor under all Doppler shifts shows only in all of them together.
    d_bins.clear();
    gather(0, real(frames));
    return median_above_noise(d_bins, samples(), noise);
}

} // namespace gr::isac::kernel

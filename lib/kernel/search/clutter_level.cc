// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/clutter_level.h"

namespace gr::isac::kernel {
namespace {

// In a shorter run, every cell is the neighbour of the echo or of its mirror image.
constexpr index fewest_frames = 8;
// Spread clutter shows in so many cells next to zero Doppler, if anywhere.
constexpr index core_cells = 3;
// The cells either side of the mirror image. With 65, estimating the level costs 0.6 dB.
constexpr interval half_width{ 2, 32 };
// What a target leaves this near itself, in cells, is its own spread.
constexpr double guard_cells = 2;
// Noise alone passes for clutter in about one test in 100,000.
constexpr double deviations = 4.3;

//! Whether a mean of so many \p samples of noise would rarely reach \p ratio times its own mean.
bool above_noise(double ratio, double samples)
{
    // Wilson and Hilferty: the cube root of that mean is close to normal.
    const double variance = 1 / (9 * samples);
    return std::cbrt(ratio) > 1 - variance + deviations * std::sqrt(variance);
}

} // namespace

clutter_level::clutter_level(index frames) : d_fft(frames, -1), d_spectrum(frames) {}

void clutter_level::find_spectrum(const point_echo& echo,
                                  const cvector& series,
                                  const run_weights& weights)
{
    const index frames = d_fft.size();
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
    for (index k = 1; k < frames; ++k) {
        d_spectrum[k] = std::norm(bins[backwards ? frames - k : k]);
    }
}

//! Appends the cells from \p first to \p last, bar zero Doppler and those around \p own_cell.
void clutter_level::gather(index first, index last, double own_cell)
{
    for (index k = std::max<index>(first, 1); k <= std::min(last, d_fft.size() - 1); ++k) {
        if (std::abs(real(k) - own_cell) > guard_cells) {
            d_cells.push_back(d_spectrum[k]);
        }
    }
}

double clutter_level::mean() const
{
    return std::accumulate(d_cells.begin(), d_cells.end(), 0.0) / real(count(d_cells));
}

//! The mean, as the median tells it.
double clutter_level::median()
{
    const index middle = (count(d_cells) - 1) / 2;
    std::nth_element(d_cells.begin(), d_cells.begin() + middle, d_cells.end());
    // The gaps between n sorted exponentials have the means 1/n, 1/(n − 1), and so on.
    double expected = 0;
    for (index i = 0; i <= middle; ++i) {
        expected += 1 / real(count(d_cells) - i);
    }
    return d_cells[middle] / expected;
}

std::optional<clutter_level::estimate> clutter_level::at(const point_echo& echo,
                                                         const cvector& series,
                                                         const run_weights& weights,
                                                         double noise)
{
    const index frames = d_fft.size();
    const double cell = std::abs(wrapped(echo.doppler)) * real(frames);
    // A still echo, where those are wanted, is its own mirror image.
    if (weights.usable_frames() < fewest_frames || (!weights.removes_clutter() && cell < 0.5)) {
        return std::nullopt;
    }
    find_spectrum(echo, series, weights);
    const double own_cell = real(frames) - cell;
    // Tapers and lost frames make neighbouring cells alike.
    const double independent = weights.independent_frames() / real(frames);
    const auto samples = [&] { return std::max(1.0, independent * real(count(d_cells))); };

    d_cells.clear();
    gather(1, core_cells, own_cell);
    if (cell > 2 * core_cells) {
        gather(frames - core_cells, frames - 1, own_cell);
    }
    const double core = d_cells.empty() ? 0 : mean();
    const bool spread = above_noise(core / noise, samples());

    const double half = std::clamp(cell / 2, half_width[0], half_width[1]);
    d_cells.clear();
    gather(std::lround(cell - half), std::lround(cell + half), own_cell);
    if (d_cells.empty()) {
        return std::nullopt;
    }
    // Clutter falls away from zero Doppler. If the mirror image is the stronger, a second target
    // is there, which the median passes over.
    if (const double mirror = mean(); spread && mirror < 2 * core) {
        return estimate{ std::max(mirror, noise), samples() };
    }
    // A median is worth about half as many samples.
    if (const double mirror = median(); above_noise(mirror / noise, samples() / 2)) {
        return estimate{ mirror, samples() / 2 };
    }
    // A faint floor under all Doppler shifts shows only in all of them together.
    d_cells.clear();
    gather(1, frames - 1, own_cell);
    const auto high =
        std::count_if(d_cells.begin(), d_cells.end(), [&](float each) { return each > noise; });
    const double share = real(high) / real(count(d_cells));
    const double usual = std::exp(-1.0);
    if (share > usual + deviations * std::sqrt(usual * (1 - usual) / samples())) {
        return estimate{ median(), samples() / 2 };
    }
    return std::nullopt;
}

} // namespace gr::isac::kernel

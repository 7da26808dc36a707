// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd/sums.h"
#include "require.h"

#include <gnuradio/isac/kernel/framing.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr double cycles_in_frame = 0.25; // of the fastest target: sinc(1/4) is −0.9 dB
constexpr double walker_mps = 1;
constexpr double slowest_share = 0.25; // of the fastest speed, which leaves 48 frames in a dwell
// Removing clutter takes under 1 % of a mover's power from here on.
constexpr double clear_cells = 3;
constexpr int fewest_dwell_frames = 8; // fewer leave next to no Doppler cells beside the clutter
constexpr double most_count = 1 << 24; // of symbols or frames, which keeps an int from overflowing

double symbol_time(const parameters& params, const framing& settings)
{
    const double least = params.checked().prefix_length();
    const double prefix = settings.mean_prefix.value_or(least);
    require(prefix >= least && prefix <= params.subcarriers,
            "the mean prefix must be {:g} to {} samples, not {:g}",
            least,
            params.subcarriers,
            prefix);
    return (params.subcarriers + prefix) / params.sample_rate_hz();
}

//! A frame has a multiple of the \p step symbols, and no fewer than the \p least.
struct frame_lengths {
    int step = 1;
    int least = 1;
};

frame_lengths lengths_to_separate(const parameters& params, const framing& settings)
{
    const int turn = settings.turn_symbols.value_or(1);
    require(turn >= 1 && turn < most_count, "the turns cannot repeat after {} symbols", turn);
    const int streams = params.transmitters;
    if (streams == 1) {
        return {};
    }
    // Telling M streams of data apart costs M − 1 symbols, which is then under half of a frame.
    return turn > 1 ? frame_lengths{ turn, turn } : frame_lengths{ 1, 2 * streams };
}

void set_lengths(frame_grid& grid,
                 const parameters& params,
                 const framing& settings,
                 const frame_lengths& lengths)
{
    require(grid.symbol_s > 0, "the frame interval must be positive, not {:g}", grid.symbol_s);
    grid.symbols = lengths.least;
    std::optional<double> dwell = settings.dwell_s;
    if (const auto speed = settings.max_speed_mps) {
        require(*speed > 0 && *speed < speed_of_light,
                "the fastest speed must be a positive number of m/s, not {:g}",
                *speed);
        require(params.carrier_hz.has_value(), "speeds in m/s need the carrier (--carrier)");
        const double cycle_m = speed_of_light / *params.carrier_hz / 2;
        const double fitting = cycles_in_frame * cycle_m / *speed / grid.symbol_s;
        const auto whole = static_cast<int>(std::min(fitting, most_count));
        grid.symbols = std::max(lengths.least, whole - whole % lengths.step);
        const double slowest = std::min(walker_mps, slowest_share * *speed);
        dwell = dwell.value_or(
            std::max(clear_cells * cycle_m / slowest, fewest_dwell_frames * grid.interval_s()));
    }
    if (dwell) {
        const double frames = std::round(*dwell / grid.interval_s());
        require(frames >= fewest_dwell_frames && frames < most_count,
                "a dwell of {:g} s is {:.0f} frames of {:.3g} s, and must be {} to {:.0f}: change "
                "the dwell or the fastest speed",
                *dwell,
                frames,
                grid.interval_s(),
                fewest_dwell_frames,
                most_count);
        grid.dwell_frames = static_cast<int>(frames);
    }
}

} // namespace

frame_grid::frame_grid(const parameters& params, const framing& settings)
    : symbol_s(symbol_time(params, settings))
{
    set_lengths(*this, params, settings, lengths_to_separate(params, settings));
}

frame_grid::frame_grid(const parameters& params, const framing& settings, double spacing_s)
    : symbol_s(spacing_s)
{
    set_lengths(*this, params, settings, {});
}

frame_sum::frame_sum(const parameters& params, int symbols)
    : d_elements(params.checked().elements),
      d_subcarriers(params.subcarriers),
      d_symbols(symbols),
      d_sums(simd::sums_room(d_elements, d_subcarriers))
{
    require(symbols >= 1, "a frame must have at least one symbol, not {}", symbols);
}

bool frame_sum::add(const cfloat* y, const cfloat* x)
{
    if (y != nullptr) {
        const auto time = static_cast<float>(centred(d_added, d_symbols) / d_symbols);
        simd::add_to_sums(y, x, time, { d_sums.data(), d_elements, d_subcarriers });
        d_empty = false;
    }
    return ++d_added == d_symbols;
}

void frame_sum::take(cfloat* y, cfloat* x, cfloat* slope)
{
    const index length = index{ d_elements } * d_subcarriers;
    if (d_empty) {
        std::fill_n(y, length, 0);
        std::fill_n(x, d_subcarriers, 0);
        std::fill_n(slope, slope != nullptr ? length : 0, 0);
    } else {
        simd::take_sums({ d_sums.data(), d_elements, d_subcarriers }, y, x, slope);
    }
    d_added = 0;
    d_empty = true;
}

} // namespace gr::isac::kernel

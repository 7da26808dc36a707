// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The texts of reception::remarks: warnings for which the status has no figure. A function that
// returns an optional gives nothing if there is no cause to warn.

#include <gnuradio/isac/kernel/framing.h>
#include <gnuradio/isac/kernel/reception.h>

namespace gr::isac::kernel::remarks {

//! Adds \p remark to \p report, in place of an earlier one on its topic.
void add(reception& report, std::optional<finding> remark);

std::optional<finding> past_prefix(const parameters& params);
std::optional<finding>
long_frames(const parameters& params, const framing& asked, const frame_grid& grid);

//! Of several transmitters that were not told apart in this \p share of the frames.
std::optional<finding> inseparable(double share, int frame_symbols);

finding delay_from_path(double delay);

//! Of a steady path that is no direct one: so many samples \p later, at \p offset cycles a sample.
std::optional<finding> steady_path(const parameters& params, double later, double offset);

std::optional<finding> blind_window(const parameters& params, const reception& report);

//! \p holds_ofdm says whether some OFDM signal was there all the same.
finding no_echo(std::int64_t frames, bool holds_ofdm);

finding frames_uncounted();
finding loops_uncounted(std::int64_t loop_symbols);
finding unchecked_gap();
finding path_was_away();
finding channels_changed(std::int64_t frames);

//! Of a radio that has more than noise on so many of its subcarriers.
std::optional<finding> misfit(int noisy, int used);
finding path_lost(std::int64_t frames);

} // namespace gr::isac::kernel::remarks

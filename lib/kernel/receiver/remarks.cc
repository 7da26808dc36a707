// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/remarks.h"

#include "kernel/receiver/tracking/leakage_fit.h"

#include <spdlog/fmt/fmt.h>

namespace gr::isac::kernel::remarks {

void add(reception& report, std::optional<finding> remark)
{
    if (!remark) {
        return;
    }
    for (finding& earlier : report.remarks) {
        if (earlier.topic == remark->topic) {
            earlier = std::move(*remark);
            return;
        }
    }
    report.remarks.push_back(std::move(*remark));
}

std::optional<finding> past_prefix(const parameters& params)
{
    constexpr double rounding = 1.001; // lets through a limit that was worked out with c = 3e8
    const double reach = params.prefix_length() * params.range_resolution_m();
    if (params.range_m[1] <= reach * rounding) {
        return std::nullopt;
    }
    return finding{ "prefix",
                    fmt::format(
                        "the range window ends at {:.4g} m, past the {:.4g} m that the cyclic "
                        "prefix covers: echoes from beyond that are weakened and raise the noise",
                        params.range_m[1],
                        reach) };
}

std::optional<finding>
long_frames(const parameters& params, const framing& asked, const frame_grid& grid)
{
    parameters alone = params;
    alone.transmitters = 1;
    if (!asked.max_speed_mps || grid.symbols <= frame_grid(alone, asked).symbols) {
        return std::nullopt;
    }
    return finding{ "long frames",
                    fmt::format(
                        "telling the transmitters apart takes {} symbols, so targets faster "
                        "than {:.3g} m/s are weakened, and may get a wrong angle",
                        grid.symbols,
                        speed_of_light / params.carrier_hz.value_or(1) / 8 / grid.interval_s()) };
}

std::optional<finding> inseparable(double share, int frame_symbols)
{
    constexpr double notable_share = 0.2; // it costs a decibel
    if (share < notable_share) {
        return std::nullopt;
    }
    return finding{ "inseparable",
                    fmt::format(
                        "in {:.0f} % of the frames of {} symbols, what the transmitters sent "
                        "does not tell them apart, and those frames are empty: if they send "
                        "one stream, give it as one transmitter's, and if they take longer "
                        "turns, give that number of symbols",
                        100 * share,
                        frame_symbols) };
}

finding delay_from_path(double delay)
{
    return { "delay",
             fmt::format(
                 "the first steady path, at a delay of {:.2f} samples, is taken as the direct "
                 "one and as zero range; if it is a target, give the delay (--delay)",
                 delay),
             true };
}

std::optional<finding> steady_path(const parameters& params, double later, double offset)
{
    const double furthest =
        std::max<double>(params.prefix_length(), params.range_m[1] / params.range_resolution_m()) +
        1;
    if (later <= 0 || later > furthest) {
        return finding{ "steady path",
                        fmt::format(
                            "the first steady path arrives {:+.1f} samples from the given delay, "
                            "outside the cyclic prefix: the delay looks wrong, so let it be "
                            "found (--delay auto)",
                            later) };
    }
    if (std::abs(offset) * params.symbol_length() > 0.5) {
        return finding{ "steady path",
                        fmt::format(
                            "the first steady path is {:.0f} Hz off the carrier, more than any "
                            "Doppler that the frames can show: without a direct path at the "
                            "given delay, the transmitter must share the receiver's oscillator",
                            offset * params.sample_rate_hz()) };
    }
    if (later < least_blind_samples) {
        return finding{ "steady path",
                        fmt::format(
                            "a steady path arrives {:.1f} samples after the given delay, and is "
                            "kept as a target; if it is the leakage, let the delay be found "
                            "(--delay auto)",
                            later) };
    }
    return std::nullopt;
}

std::optional<finding> blind_window(const parameters& params, const reception& report)
{
    if (!report.blind_range_m || params.range_m[1] > *report.blind_range_m) {
        return std::nullopt;
    }
    return finding{ "blind window",
                    fmt::format(
                        "the range window lies in the direct leakage: it must pass {:.3g} m",
                        *report.blind_range_m) };
}

finding no_echo(std::int64_t frames, bool holds_ofdm)
{
    if (holds_ofdm) {
        return { "other signal",
                 "the samples hold an OFDM signal, but not the transmit waveform at this delay: "
                 "check the waveform (--tx) and the delay (--delay)" };
    }
    return { "no echo",
             fmt::format("no echo of the transmit waveform shows in the first {} frames: if there "
                         "should be one, check the waveform (--tx), the delay (--delay) and the "
                         "format (--datatype)",
                         frames) };
}

finding frames_uncounted()
{
    return { "long gap",
             "the time jumps by more than frames of zeros can fill, so frame numbers do not count "
             "the time across that gap" };
}

finding loops_uncounted(std::int64_t loop_symbols)
{
    return { "untagged gap",
             fmt::format(
                 "no time stamp gives the length of a drop, so frame numbers after it may be "
                 "short by a multiple of the loop's {} symbols",
                 loop_symbols) };
}

finding unchecked_gap()
{
    return { "unchecked gap",
             "the time stamps jump far, and no steady path shows whether samples were lost or the "
             "clock was set: ranges after the jump are right only if they were lost" };
}

finding path_lost(std::int64_t frames)
{
    return { "path lost",
             fmt::format("the direct path is gone after about {} symbols, as when the transmitter "
                         "stops; the samples without it give no frames",
                         frames) };
}

finding channels_changed(std::int64_t frames)
{
    return { "channels changed",
             fmt::format(
                 "after about {} symbols the direct path moved in some channels against the "
                 "others, as when one loses samples, and the radio was learned anew",
                 frames),
             true };
}

std::optional<finding> misfit(int noisy, int used)
{
    constexpr double narrow_share = 1.0 / 3; // more is no narrow interference
    if (noisy <= narrow_share * used) {
        return std::nullopt;
    }
    return finding{ "misfit",
                    fmt::format(
                        "what was sent does not fit the samples on {} of its {} subcarriers; "
                        "the suspects are a second transmitter whose waveform is not given "
                        "(--tx), and wide interference",
                        noisy,
                        used) };
}

finding path_was_away()
{
    return {
        "path away",
        "the direct path went missing and came back at the same delay, as when the transmitter "
        "stops; the symbols without it are left out"
    };
}

} // namespace gr::isac::kernel::remarks

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/reception.h>

#include <spdlog/fmt/fmt.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Below these a fault does no harm even if it is left alone, and is not worth a line.
constexpr double notable_skew = 0.05; // samples
constexpr double notable_offset_hz = 1;
constexpr double notable_clock_ppm = 0.05;
constexpr double notable_passband_db = 1;
constexpr double notable_image_dbc = -45;
constexpr double notable_left_db = -6; // it raises the noise by 1 dB
// Noise alone makes about one symbol in 100,000 look hit, and a gain that jumps spoils one.
constexpr double notable_hit_share = 1e-4;
constexpr std::uint64_t notable_hits = 2;

template <typename Value>
std::string listed(const std::vector<Value>& values, const char* form = "{}")
{
    std::string text;
    for (const Value& value : values) {
        text += (text.empty() ? "" : ", ") + fmt::vformat(form, fmt::make_format_args(value));
    }
    return text;
}

double highest(const std::vector<double>& values)
{
    return values.empty() ? std::numeric_limits<double>::lowest()
                          : *std::max_element(values.begin(), values.end());
}

class writer
{
public:
    explicit writer(std::vector<finding>& said) : d_said(said) {}

    template <typename... Args>
    void operator()(const char* topic, fmt::format_string<Args...> text, Args&&... args) const
    {
        d_said.push_back({ topic, fmt::format(text, std::forward<Args>(args)...) });
    }

    //! For a fault that has been put right.
    template <typename... Args>
    void corrected(const char* topic, fmt::format_string<Args...> text, Args&&... args) const
    {
        (*this)(topic, text, std::forward<Args>(args)...);
        d_said.back().corrected = true;
    }

private:
    std::vector<finding>& d_said;
};

void of_the_direct_path(const reception& seen, const writer& say)
{
    if (seen.leakage_db) {
        say.corrected(
            "leakage",
            "direct leakage, {:.0f} dB over the noise, is removed; still targets within {:.3g} m "
            "cannot be told from it",
            *seen.leakage_db,
            seen.blind_range_m.value_or(0));
    }
    if (const double left = seen.leakage_left_db.value_or(notable_left_db);
        left > notable_left_db) {
        say("leakage left",
            "what is left of the leakage raises the noise by {:.1f} dB, and the false alarms in "
            "its direction; the suspects are the transmitter's noise or distortion, a cabled "
            "reference's noise, a second transmitter, and a transmit waveform that differs from "
            "what was sent. If it is "
            "the transmitter, isolate the antennas better or lower its gain",
            decibels(1 + from_decibels(left)));
    }
    if (const double span = seen.passband_db.value_or(0); span > notable_passband_db) {
        say.corrected("passband", "the passband varies by {:.1f} dB, which is equalised", span);
    }
    if (const double offset = seen.carrier_offset_hz.value_or(0);
        std::abs(offset) > notable_offset_hz) {
        say.corrected(
            "carrier",
            "the transmitter's carrier is {:+.1f} Hz off{}, which is tracked",
            offset,
            seen.carrier_offset_ppm ? fmt::format(" ({:+.3g} ppm)", *seen.carrier_offset_ppm) : "");
    }
    if (const double ppm = seen.clock_offset_ppm.value_or(0); std::abs(ppm) > notable_clock_ppm) {
        say.corrected(
            "clock", "the transmitter's sample clock is {:+.2f} ppm off, which is tracked", ppm);
    }
    if (seen.aliased_subcarriers > 0) {
        say("aliases",
            "{} subcarrier(s) mix with their aliases as the clocks slip, and are left out: "
            "wider guard bands would spare their power",
            seen.aliased_subcarriers);
    }
    if (seen.linewidth_hz) {
        say.corrected("phase noise",
                      "there is phase noise with a linewidth of about {:.2g} Hz, which is tracked",
                      *seen.linewidth_hz);
    }
    // A converter that clips bends the signal as an amplifier does.
    if (seen.distortion_dbc && !(highest(seen.clipped) > 0)) {
        say.corrected(
            "amplifier",
            "an amplifier's compression distorts the signal at {:.0f} dBc, which is allowed for",
            *seen.distortion_dbc);
    }
    if (seen.jitter_deg) {
        say("jitter",
            "the channels' phases jitter against each other by {:.2g}°, so they do not share one "
            "oscillator: that is taken out of the leakage, but a drift between them turns the "
            "angles",
            *seen.jitter_deg);
    }
    if (highest(seen.iq_images_dbc) > notable_image_dbc) {
        say.corrected(
            "images", "IQ images of up to {:.0f} dBc are corrected", highest(seen.iq_images_dbc));
    }
}

void of_the_channels(const reception& seen, const writer& say)
{
    const auto is_skewed = [](const std::vector<double>& skews) {
        return std::any_of(
            skews.begin(), skews.end(), [](double skew) { return std::abs(skew) > notable_skew; });
    };
    if (is_skewed(seen.transmitter_skews)) {
        say.corrected("transmitter skews",
                      "the transmitters are skewed by {} samples, which is corrected",
                      listed(seen.transmitter_skews, "{:.2f}"));
    }
    if (is_skewed(seen.skews)) {
        say.corrected("skews",
                      "the channels are skewed by {} samples, which is corrected",
                      listed(seen.skews, "{:.2f}"));
    }
    if (!seen.swapped.empty()) {
        say.corrected("swapped",
                      "I and Q are swapped on channel {}, which is corrected",
                      listed(seen.swapped));
    }
    if (!seen.dead.empty()) {
        say("dead", "channel {} is dead: it holds next to nothing", listed(seen.dead));
    }
    if (!seen.deaf.empty()) {
        say("deaf",
            "channel {} does not receive the direct path: it may be dead",
            listed(seen.deaf));
    }
    std::vector<int> clipping;
    for (int n = 0; n < count(seen.clipped); ++n) {
        if (seen.clipped[n] > 0) {
            clipping.push_back(n);
        }
    }
    if (!clipping.empty()) {
        say("clipping",
            "channel {} is clipping ({:.2g} % of the values), which distorts the gains and raises "
            "the noise: lower the receive gain",
            listed(clipping),
            100 * highest(seen.clipped));
    }
}

// A cause is named only if its sign was seen in most of the symbols.
void of_hits(const reception& seen, const writer& say)
{
    const auto is_notable = [&](std::uint64_t symbols) {
        return symbols >= notable_hits &&
               static_cast<double>(symbols) > notable_hit_share * static_cast<double>(seen.frames);
    };
    const std::string place =
        seen.hit_channel ? fmt::format(" in channel {} alone", *seen.hit_channel) : "";
    const std::uint64_t hits = seen.frames_hit + seen.frames_trimmed;
    // The start and the end of whatever hit whole symbols are cut out as impulses too.
    if (is_notable(seen.frames_blanked) && seen.frames_blanked > hits) {
        say("impulses",
            "{} of {} symbols have a few wrong samples{}, which are cut out; the suspects are a "
            "converter that clips or wraps, a glitch of the radio, and sparks or pulses nearby",
            seen.frames_blanked,
            seen.frames,
            place);
    }
    if (is_notable(hits) && 2 * seen.frames_foreign > hits) {
        say("packets",
            "a signal that is no echo, such as another transmitter's packets, hit {} of {} "
            "symbols: {} are "
            "left out, and {} lose some subcarriers",
            hits,
            seen.frames,
            seen.frames_hit,
            seen.frames_trimmed);
    } else if (is_notable(hits)) {
        say("unexplained",
            "{} of {} symbols hold more{} than echoes and noise explain, and {} are left out; the "
            "suspects are {}",
            hits,
            seen.frames,
            place,
            seen.frames_hit,
            seen.hit_channel ? "that channel's cable, gain and converter"
                             : "a transmit waveform that differs from what was sent, lost samples, "
                               "an overdriven stage and interference");
    }
}

void of_interference(const reception& seen, const writer& say)
{
    if (seen.dc_spike) {
        say.corrected("dc spike", "there is a DC spike, so the subcarrier at DC is left out");
    }
    if (!seen.tones_hz.empty()) {
        say.corrected("tones",
                      "a stray tone at {} Hz is taken out, with the subcarriers under it",
                      listed(seen.tones_hz, "{:+.0f}"));
    }
    if (seen.noisy_subcarriers > 0) {
        say.corrected(
            "noisy subcarriers",
            "{} subcarrier(s) hold interference or leakage at twice the noise or more, and are "
            "weighed down",
            seen.noisy_subcarriers);
    }
}

} // namespace

std::string name_of(receiver_state state)
{
    switch (state) {
    case receiver_state::searching:
        return "searching";
    case receiver_state::training:
        return "training";
    case receiver_state::locked:
        return "locked";
    case receiver_state::free_running:
        return "free_running";
    case receiver_state::recovering:
        return "recovering";
    }
    return "";
}

std::vector<finding> reception::findings() const
{
    std::vector<finding> said;
    const writer say(said);
    if (no_lock) {
        say("no lock", "there is no lock: {}", *no_lock);
    }
    said.insert(said.end(), remarks.begin(), remarks.end());
    of_the_direct_path(*this, say);
    of_the_channels(*this, say);
    of_interference(*this, say);
    of_hits(*this, say);
    if (frames_invalid > 0) {
        say("invalid",
            "{} symbol(s) hold NaN, Inf or absurd values, and are left out",
            frames_invalid);
    }
    if (gaps > 0) {
        say("gaps",
            "samples were dropped in {} place(s), as in an overflow; the stream was realigned and "
            "{} frame(s) left out",
            gaps,
            frames_lost);
    }
    return said;
}

std::vector<std::string> reception::notes() const
{
    std::vector<std::string> texts;
    for (finding& each : findings()) {
        texts.push_back(std::move(each.text));
    }
    return texts;
}

} // namespace gr::isac::kernel
